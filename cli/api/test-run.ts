import { existsSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import pLimit from "p-limit";
import { layerkitDigest } from "../build/fingerprint.ts";
import { ARCHITECTURES, type Architecture, hostArchitecture } from "../lambda/architectures.ts";
import { findRuntime, type Runtime } from "../lambda/runtimes.ts";
import { checkNamespacesAllowed } from "../sandbox/host/namespace.ts";
import { canCutOffNetwork } from "../sandbox/load-test/no-network.ts";
import { storedVerdicts } from "../sandbox/load-test/stored.ts";
import { findSubjects, type Suite } from "../sandbox/load-test/subjects.ts";
import { runSuite } from "../sandbox/load-test/suite.ts";
import { skipped, type Verdict } from "../sandbox/load-test/types.ts";
import { hashFile } from "../system/hash.ts";
import { findPython } from "../system/python.ts";
import type { FetchOptions } from "../toolchains/fetch-options.ts";
import { collect } from "../zip/collect.ts";
import { digestEntries } from "../zip/digest.ts";
import type { Entry } from "../zip/entry.ts";
import { readZip } from "../zip/read.ts";
import type { TestedSubject } from "./test-types.ts";
import type { ZipToTest } from "./test-zips.ts";

export interface TestRun extends FetchOptions {
  /** The defaults are what each zip is for. */
  runtimes?: readonly Runtime[];
  architectures?: readonly Architecture[];
}

export function canIsolate(): Promise<boolean> {
  return checkNamespacesAllowed().then(
    () => true,
    () => false,
  );
}

/** Loads all that the zips hold, on each runtime and architecture. */
export async function testZips(zips: readonly ZipToTest[], run: TestRun): Promise<TestedSubject[]> {
  const limit = pLimit(availableParallelism());
  const [isolated, canCutOff] = await Promise.all([canIsolate(), canCutOffNetwork()]);
  const results: TestedSubject[] = [];
  // One zip at a time, since each is held in memory.
  for (const tested of zips) {
    const { name, zip, layer, asked, env } = tested;
    const entries = await readZip(zip);
    const runtimes = run.runtimes ?? (await runtimesFor(tested, entries));
    const combinations = architecturesFor(tested, entries, run).flatMap((architecture) =>
      runtimes.map((runtime) => ({ architecture, runtime })),
    );
    const ofZip = await limit.map(combinations, async ({ architecture, runtime }) => {
      const place = { layer: name, arch: architecture, runtime: runtime.id };
      const lacking = tested.lacking?.(architecture);
      if (lacking) {
        const reason = `It needs the layer ${lacking}, which is not built for ${architecture}.`;
        return [{ ...place, ...skipped("(everything)", reason), cached: false }];
      }
      const zips = [...((await tested.companions?.(architecture)) ?? []), zip];
      const suite = { zips, entries, layer, asked, env, runtime, architecture };
      const { verdicts, cached } = await verdictsOf(suite, name, { ...run, isolated, canCutOff });
      const all = [...(tested.unsupplied ?? []).map(notSupplied), ...verdicts];
      return (all.length > 0 ? all : [NOTHING]).map((verdict) => ({
        ...place,
        ...verdict,
        cached,
      }));
    });
    results.push(...ofZip.flat());
  }
  return results;
}

const NOTHING = skipped("(nothing)", "It has no package, program or extension for this runtime.");

function notSupplied(subject: string): Verdict {
  return {
    subject,
    status: "failed",
    reason: 'It is in "build.external", and none of the project\'s layers has it.',
    fix: 'Add it to a dependency layer, or move it to "build.unbundled". If something else supplies it, add it to "test.skip".',
    certain: false,
  };
}

async function verdictsOf(
  suite: Suite,
  name: string,
  { isolated, canCutOff, reporter, offline }: TestRun & { isolated: boolean; canCutOff: boolean },
): Promise<{ verdicts: Verdict[]; cached: boolean }> {
  const { zips, layer, env, runtime, architecture } = suite;
  const subjects = findSubjects(suite);
  const left = subjects.left.map((subject) => skipped(subject, 'It is in "test.skip".'));
  const { packages, programs, started } = subjects;
  if (packages.length + programs.length + started.length === 0)
    return { verdicts: left, cached: false };

  const wantsNetwork = layer?.test?.network ?? false;
  if (!wantsNetwork && !canCutOff)
    reporter.warn("The network cannot be cut off on this machine, so the layers may use it.");
  const cutOffNetwork = canCutOff && !wantsNetwork;
  const inputs = [
    [layerkitDigest(), runtime.id, architecture, isolated, cutOffNetwork],
    await Promise.all(zips.map((zip) => hashFile(zip))),
    [subjects, env, layer?.test, layer && exampleDigest(layer.folder)],
  ];
  const { verdicts, cached } = await storedVerdicts(inputs, () =>
    reporter.step(`Testing ${name} on ${runtime.id}, ${architecture}`, () =>
      runSuite(suite, subjects, { reporter, offline, cutOffNetwork }),
    ),
  );
  return { verdicts: [...verdicts, ...left], cached };
}

function exampleDigest(folder: string): string | undefined {
  const from = join(folder, "example");
  if (!existsSync(from)) return undefined;
  return digestEntries(
    collect([{ from, to: "" }], {
      projectRoot: folder,
      isExcluded: (path) => /(^|\/)node_modules$/.test(path),
    }),
  );
}

/** A zip with no binaries is the same on both, so it is tested on one. */
function architecturesFor(
  { target }: ZipToTest,
  entries: readonly Entry[],
  { architectures }: TestRun,
): readonly Architecture[] {
  if (target !== "any")
    return !architectures || architectures.length > 1 ? [target] : architectures;
  const hasBinaries = entries.some(({ path }) => /\.(so[\d.]*|node)$/.test(path));
  return architectures ?? (hasBinaries ? ARCHITECTURES : [hostArchitecture()]);
}

/** For a layer that suits any runtime, one Node and one Python, unless it has packages for only one. */
async function runtimesFor({ runtimes }: ZipToTest, entries: readonly Entry[]): Promise<Runtime[]> {
  const known = (ids: readonly string[]): Runtime[] => ids.flatMap((id) => findRuntime(id) ?? []);
  if (runtimes.length > 0) return known(runtimes);
  const usual = known(["nodejs24.x", `python${(await findPython("3.13"))?.version ?? "3.13"}`]);
  const has = (start: string): boolean => entries.some(({ path }) => path.startsWith(start));
  const withPackages = usual.filter(({ family }) => has(`${family}/`));
  return withPackages.length > 0 && !has("extensions/") ? withPackages : usual;
}
