import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { isError, type LayerFinding } from "../artifact/finding.ts";
import { previewBuild } from "../build/preview.ts";
import { readContent } from "../check/check.ts";
import {
  type Candidate,
  judge,
  judgeTogether,
  thirdPartyCandidate,
  type Verdict,
} from "../check/verdict.ts";
import type { Target } from "../lambda/architectures.ts";
import { jobsFor } from "../project/jobs.ts";
import { findProjectRoot, layerNames } from "../project/project.ts";
import { selectSubjects } from "../project/subjects.ts";
import { displayPath } from "../system/paths.ts";
import { withTemporaryFolder } from "../system/temporary.ts";
import { parseArchitectures } from "./architectures.ts";
import { type Context, defineApi } from "./define.ts";
import { parseIgnored, withIgnored } from "./ignore.ts";
import type { CommonOptions, List, Parsed } from "./options.ts";

export interface CheckOptions extends CommonOptions {
  /** Layers, zips or folders. The default is all of the project's layers. */
  layers?: List;
  /** The default is as declared, or inferred. */
  arch?: List;
  /** Judge for these runtimes. The default is as declared, or inferred. */
  runtime?: List;
  /** Also check them as the layers of one function. */
  together?: boolean;
  /** Warnings make `ok` false too. */
  strict?: boolean;
  /** Rules to silence, each as `RULE` or `RULE:PATH`. */
  ignore?: List;
  offline?: boolean;
}

export interface CheckedLayer {
  /** A layer's name, a path, or `together`. */
  layer: string;
  /** The absolute path, for a zip or folder. */
  path?: string;
  arch: Target;
  zippedBytes?: number;
  unzippedBytes: number;
  largest: { path: string; bytes: number }[];
  /** What was inferred, for a zip or folder that declares nothing. */
  assumptions: string[];
}

export interface CheckResult {
  /** False where the command would exit with status 1. */
  ok: boolean;
  findings: LayerFinding[];
  layers: CheckedLayer[];
}

export const check = defineApi<CheckOptions, CheckResult>(
  {
    layers: "list",
    arch: "list",
    runtime: "list",
    together: "flag",
    strict: "flag",
    ignore: "list",
    offline: "flag",
  },
  async (options, context) => {
    const ignored = parseIgnored(options.ignore);
    const verdicts = await withTemporaryFolder(async (scratch) => {
      const kept: Candidate[] = [];
      const judged: Verdict[] = [];
      // Judged one at a time where they can be, so that only one is in memory.
      for await (const found of candidates(options, scratch, context)) {
        const candidate = { ...found, claims: withIgnored(found.claims, ignored) };
        if (options.together) kept.push(candidate);
        else judged.push(judge(candidate));
      }
      return options.together ? judgeTogether(kept) : judged;
    });
    const findings = verdicts.flatMap(({ label, arch, findings }) =>
      findings.map((finding) => ({ ...finding, layer: label, arch })),
    );
    return {
      ok: !findings.some((finding) => options.strict || isError(finding)),
      findings,
      layers: verdicts.map(({ label, findings: _listed, ...sizes }) => ({
        layer: label,
        ...sizes,
      })),
    };
  },
);

async function* candidates(
  { layers, arch, runtime, offline }: Parsed<CheckOptions>,
  scratch: string,
  { cwd, reporter }: Context,
): AsyncGenerator<Candidate> {
  const architectures = parseArchitectures(arch);
  const runtimes = runtime && [...new Set(runtime)].filter((id) => id !== "any");
  const target = arch && (architectures.length > 1 ? "any" : architectures[0]);
  for (const { layer, path } of await selectSubjects(cwd, layers, (name) => isPath(name, cwd))) {
    if (!layer) {
      yield await thirdPartyCandidate(path, displayPath(path, cwd), { target, runtimes });
      continue;
    }
    for (const job of jobsFor([layer], architectures)) {
      const { entries, claims, zippedBytes } = await previewBuild(job, scratch, {
        reporter,
        offline,
      });
      yield {
        ...readContent(entries),
        label: layer.name,
        claims: { ...claims, ...(runtimes && { runtimes, runtimesAreDefault: false }) },
        zippedBytes,
        assumptions: [],
      };
    }
  }
}

/** A layer's name, or its folder, means the layer. Anything else that exists is a zip or a folder. */
function isPath(name: string, cwd: string): boolean {
  const [root, path] = [findProjectRoot(cwd), resolve(cwd, name)];
  const isLayer =
    root &&
    layerNames(root).some((layer) => layer === name || join(root, "layers", layer) === path);
  return !isLayer && (existsSync(path) || /\.zip$|[\\/]/i.test(name));
}
