import { availableParallelism } from "node:os";
import { dirname, join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import pLimit from "p-limit";
import { stopOnErrors } from "../check/failed.ts";
import { UsageError, UserError } from "../errors.ts";
import type { Architecture } from "../lambda/architectures.ts";
import type { Layer } from "../project/layer.ts";
import { silentReporter } from "../reporter.ts";
import { cacheFolder } from "../system/cache-folder.ts";
import { sha256 } from "../system/hash.ts";
import { removeAbandonedDrafts, withTemporaryFolder } from "../system/temporary.ts";
import { forgetKeptFiles } from "../zip/disk-entry.ts";
import { type BuildOptions, CannotTell } from "./builder.ts";
import { cacheLimit, trimCache } from "./cache-upkeep.ts";
import { currentRecord, type Job, type Plan, planBuild } from "./plan.ts";
import {
  type Artifact,
  type BuildRecord,
  matchesRecord,
  readRecord,
  writeRecord,
  zipPath,
} from "./record.ts";

export interface Built extends Artifact {
  /** The zip in `dist/` was current, and was left alone. */
  cached: boolean;
}

export type BuildStatus = "current" | "stale" | "missing" | "unknown";

/** One job for each layer and wanted architecture that the layer has. */
export function jobsFor(layers: readonly Layer[], wanted: readonly Architecture[]): Job[] {
  const jobs = layers.flatMap((layer) =>
    layer.targets
      .filter((target) => target === "any" || wanted.includes(target))
      .map((target) => ({ layer, target })),
  );
  if (jobs.length > 0) return jobs;
  throw new UsageError(
    "unknown-architecture",
    `${wanted.join(", ")} is not an architecture of ${layers.map(({ name }) => name).join(" or ")}.`,
    'Add it to "architectures" in layer.json, or leave out --arch.',
  );
}

/** Builds in parallel. One failure does not stop the rest; all are thrown when the last has ended. */
export async function buildAll(jobs: readonly Job[], options: BuildOptions): Promise<Built[]> {
  const limit = pLimit(Math.max(2, availableParallelism()));
  const cacheBytes = cacheLimit();
  const builds = jobs.map((job) => limit(() => build(job, options).finally(forgetKeptFiles)));
  const failures = (await Promise.allSettled(builds)).flatMap((result) =>
    result.status === "rejected" ? [result.reason] : [],
  );
  if (failures.length > 1) throw new AggregateError(failures);
  const built = await Promise.all(builds);
  if (built.some(({ cached }) => !cached)) trimCache(cacheBytes);
  return built;
}

function build(job: Job, options: BuildOptions): Promise<Built> {
  const { layer, target } = job;
  const home = options.forHost
    ? join(cacheFolder(), "for-host", sha256(layer.projectRoot).slice(0, 16))
    : layer.projectRoot;
  const zip = zipPath(home, layer.name, target);
  return withTemporaryFolder(async (scratch) => {
    const plan = await planBuild({ ...job, ...options, scratch });
    const current = await currentRecord(zip, plan);
    const record = current ? { ...current, ...plan.described } : await makeZip(zip, plan, options);
    if (!isSameJson(record, current)) await writeRecord({ zip, record });
    return { zip, record, cached: current !== undefined };
  });
}

/** An error from the checks leaves the last good zip in place. */
function makeZip(
  zip: string,
  { described, claims, make }: Plan,
  options: BuildOptions,
): Promise<BuildRecord> {
  const subject = `${described.layer} for ${described.arch}`;
  return options.reporter.step(`Building ${subject}`, async (status) => {
    const [{ entries, fingerprint }, { checkContent, checkZippedSize, readContent }, { writeZip }] =
      await Promise.all([make(), import("../check/check.ts"), import("../zip/write.ts")]);
    (await import("../zip/small-files.ts")).deflateAhead(entries);
    // What is built for the host is not meant to pass as a layer.
    const warnings = options.forHost ? [] : checkContent(readContent(entries), claims);
    stopOnErrors(subject, warnings);
    await removeAbandonedDrafts(dirname(zip));
    const written = await writeZip(zip, entries, {
      onProgress: (done) => status(`zipping ${Math.floor(done * 100)}%`),
      approve(zippedBytes) {
        warnings.push(...(options.forHost ? [] : checkZippedSize(zippedBytes, entries, claims)));
        stopOnErrors(subject, warnings);
      },
    });
    return { ...described, ...written, fingerprint, warnings };
  });
}

/** Whether `build` would change anything, found out without downloading or running anything. */
export async function buildStatus(job: Job): Promise<BuildStatus> {
  const zip = zipPath(job.layer.projectRoot, job.layer.name, job.target);
  const record = await readRecord(zip);
  if (!record || !(await matchesRecord({ zip, record }))) return "missing";
  try {
    const plan = await withTemporaryFolder((scratch) =>
      planBuild({ ...job, scratch, reporter: silentReporter, probing: true }),
    );
    return isSameJson({ ...record, ...plan.described }, record) ? "current" : "stale";
  } catch (error) {
    if (error instanceof CannotTell) return "unknown";
    if (error instanceof UserError) return "stale";
    throw error;
  }
}

function isSameJson(value: object, stored: object | undefined): boolean {
  return isDeepStrictEqual(JSON.parse(JSON.stringify(value)), stored);
}
