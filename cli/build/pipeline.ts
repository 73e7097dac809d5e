import { availableParallelism } from "node:os";
import { dirname } from "node:path";
import { isDeepStrictEqual } from "node:util";
import pLimit from "p-limit";
import { stopOnErrors } from "../artifact/check-failed.ts";
import type { Claims } from "../artifact/claims.ts";
import type { Finding } from "../artifact/finding.ts";
import {
  type Artifact,
  type BuildRecord,
  matchesRecord,
  readRecord,
  writeRecord,
  zipPath,
} from "../artifact/record.ts";
import { cachePath } from "../cache/kinds.ts";
import { cacheLimit, trimCache } from "../cache/upkeep.ts";
import { UserError } from "../errors.ts";
import type { Job } from "../project/jobs.ts";
import { silentReporter } from "../reporter.ts";
import { sha256 } from "../system/hash.ts";
import { removeAbandonedDrafts, withTemporaryFolder } from "../system/temporary.ts";
import { CannotTell } from "../toolchains/fetch-options.ts";
import { forgetKeptFiles } from "../zip/disk-entry.ts";
import type { Entry } from "../zip/entry.ts";
import type { BuildOptions } from "./builder.ts";
import { currentRecord, type Plan, planBuild } from "./plan.ts";

export interface Built extends Artifact {
  /** The zip in `dist/` was current, and was left alone. */
  cached: boolean;
}

/** The checks, which `api/` hands to a build. The zip's size is known only once it is written. */
export interface Checks {
  checkEntries(entries: readonly Entry[], claims: Claims): Finding[];
  checkZippedSize(bytes: number, entries: readonly Entry[], claims: Claims): Finding[];
}

export interface PipelineOptions extends BuildOptions {
  /** Called only when a zip is made, so a build with nothing to do does not load the rules. */
  loadChecks(): Promise<Checks>;
}

export type BuildStatus = "current" | "stale" | "missing" | "unknown";

/** Builds in parallel. One failure does not stop the rest; all are thrown when the last has ended. */
export async function buildAll(jobs: readonly Job[], options: PipelineOptions): Promise<Built[]> {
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

function build(job: Job, options: PipelineOptions): Promise<Built> {
  const { layer, target } = job;
  const home = options.forHost
    ? cachePath(`for-host/${sha256(layer.projectRoot).slice(0, 16)}`)
    : layer.projectRoot;
  const zip = zipPath(home, layer.name, target);
  return withTemporaryFolder(async (scratch) => {
    await removeAbandonedDrafts(dirname(zip));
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
  options: PipelineOptions,
): Promise<BuildRecord> {
  const subject = `${described.layer} for ${described.arch}`;
  return options.reporter.step(`Building ${subject}`, async (status) => {
    const [{ entries, fingerprint }, { checkEntries, checkZippedSize }, { writeZip }] =
      await Promise.all([make(), options.loadChecks(), import("../zip/write.ts")]);
    (await import("../zip/small-files.ts")).deflateAhead(entries);
    // A build for this machine is not a real layer, and would fail the checks.
    const warnings = options.forHost ? [] : checkEntries(entries, claims);
    stopOnErrors(subject, warnings);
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
