import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { jobsFor } from "../build/pipeline.ts";
import { layerCandidate } from "../build/preview.ts";
import { isError } from "../check/finding.ts";
import { type Candidate, judge, judgeTogether, outsideCandidate } from "../check/verdict.ts";
import { findProjectRoot, layerNames } from "../project/project.ts";
import { selectSubjects } from "../project/subjects.ts";
import type { Reporter } from "../reporter.ts";
import { shown } from "../system/paths.ts";
import { withTemporaryFolder } from "../system/temporary.ts";
import { formatVerdicts } from "../ui/check.ts";
import type { Outcome } from "../ui/output.ts";
import { parseArchitectures } from "./flags.ts";

interface Flags {
  arch?: string[];
  runtime?: string[];
  strict?: boolean;
  together?: boolean;
  offline?: boolean;
}

export async function run(names: string[], flags: Flags, reporter: Reporter): Promise<Outcome> {
  const architectures = parseArchitectures(flags.arch);
  const subjects = await selectSubjects(
    process.cwd(),
    names.length > 0 ? names : undefined,
    isPath,
  );
  const runtimes = flags.runtime && [...new Set(flags.runtime)].filter((id) => id !== "any");
  const target = flags.arch && (architectures.length > 1 ? "any" : architectures[0]);

  const verdicts = await withTemporaryFolder(async (scratch) => {
    const kept: Candidate[] = [];
    const judged: ReturnType<typeof judge>[] = [];
    // Judged one at a time where they can be, so that only one is in memory.
    const take = (candidate: Candidate): unknown =>
      flags.together ? kept.push(candidate) : judged.push(judge(candidate));
    for (const { layer, path } of subjects) {
      if (!layer) take(await outsideCandidate(path, shown(path), { target, runtimes }));
      for (const job of layer ? jobsFor([layer], architectures) : []) {
        const candidate = await layerCandidate(job, scratch, { reporter, offline: flags.offline });
        take({ ...candidate, claims: { ...candidate.claims, ...(runtimes && { runtimes }) } });
      }
    }
    return flags.together ? judgeTogether(kept) : judged;
  });

  const findings = verdicts.flatMap(({ label, arch, findings }) =>
    findings.map((finding) => ({ ...finding, layer: label, arch })),
  );
  const summary = {
    title: "Findings",
    header: ["Layer", "Severity", "Rule", "Path", "Finding"],
    rows: findings
      .slice(0, 200)
      .map(({ layer, severity, rule, path, message }) => [layer, severity, rule, path, message]),
  };
  const failed = findings.some((finding) => flags.strict || isError(finding));
  const layers = verdicts.map(({ label, findings: _listed, ...sizes }) => ({
    layer: label,
    ...sizes,
  }));
  return {
    json: { findings, layers },
    text: formatVerdicts(verdicts),
    findings,
    actions: { summary },
    failed,
    next: failed || subjects.some(({ path }) => path) ? undefined : "layerkit publish --dry-run",
  };
}

/** A layer's name, or its folder, means the layer. Anything else that exists is someone's own. */
function isPath(name: string): boolean {
  const root = findProjectRoot(process.cwd());
  const isLayer =
    root &&
    layerNames(root).some(
      (layer) => layer === name || join(root, "layers", layer) === resolve(name),
    );
  return !isLayer && (existsSync(name) || /\.zip$|[\\/]/i.test(name));
}
