import { availableParallelism } from "node:os";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import pLimit from "p-limit";
import { UsageError, UserError } from "../errors.ts";
import { formatBytes } from "../format.ts";
import { version } from "../installation.ts";
import type { Architecture, Target } from "../lambda/architectures.ts";
import { LIMITS } from "../lambda/limits.ts";
import type { Layer } from "../project/layer.ts";
import { publishedName } from "../project/names.ts";
import { silentReporter } from "../reporter.ts";
import { cacheFolder } from "../system/cache-folder.ts";
import { sha256 } from "../system/hash.ts";
import { withTemporaryFolder } from "../system/temporary.ts";
import { type Entry, totalSize } from "../zip/entry.ts";
import { assemble } from "./assemble.ts";
import { type BuildContext, type BuildOptions, CannotTell, type Recipe } from "./builder.ts";
import { prepareBuilder } from "./builders/index.ts";
import { listedFiles } from "./files.ts";
import { digestEntries, layerkitDigest } from "./fingerprint.ts";
import {
  type Artifact,
  type BuildRecord,
  matchesRecord,
  readRecord,
  writeRecord,
  zipPath,
} from "./record.ts";

export interface Job {
  layer: Layer;
  target: Target;
}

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

/** Builds in parallel. One failure does not stop the rest; the first is thrown when all have ended. */
export async function buildAll(jobs: readonly Job[], options: BuildOptions): Promise<Built[]> {
  const limit = pLimit(Math.max(2, availableParallelism()));
  const builds = jobs.map((job) => limit(() => build(job, options)));
  await Promise.allSettled(builds);
  return Promise.all(builds);
}

function build(job: Job, options: BuildOptions): Promise<Built> {
  const { layer, target } = job;
  const home = options.forHost
    ? join(cacheFolder(), "for-host", sha256(layer.projectRoot).slice(0, 16))
    : layer.projectRoot;
  const zip = zipPath(home, layer.name, target);
  return withTemporaryFolder(async (scratch) => {
    const plan = await planBuild({ ...job, ...options, scratch });
    const last = await readRecord(zip);
    const cached =
      last?.fingerprint === plan.fingerprint && (await matchesRecord({ zip, record: last }));
    const { codeSha256, zippedBytes, unzippedBytes } = cached
      ? last
      : await options.reporter.step(`Building ${layer.name} for ${target}`, async (status) => {
          const entries = assemble([...(await plan.recipe.make()), ...plan.files]);
          checkSize(layer, entries);
          const { writeZip } = await import("../zip/write.ts");
          return writeZip(zip, entries, (done) => status(`zipping ${Math.floor(done * 100)}%`));
        });
    const record = { ...describe(job, plan), codeSha256, zippedBytes, unzippedBytes };
    if (!isSameJson(record, last)) await writeRecord({ zip, record });
    return { zip, record, cached };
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
    return isSameJson({ ...record, ...describe(job, plan) }, record) ? "current" : "stale";
  } catch (error) {
    if (error instanceof CannotTell) return "unknown";
    if (error instanceof UserError) return "stale";
    throw error;
  }
}

interface Plan {
  recipe: Recipe;
  files: Entry[];
  fingerprint: string;
}

async function planBuild(context: BuildContext): Promise<Plan> {
  const { layer, target } = context;
  const recipe = await prepareBuilder(context);
  const files = listedFiles(layer, target);
  const { name, kind, build, exclude } = layer;
  const inputs = [
    layerkitDigest(),
    name,
    kind,
    target,
    build,
    exclude,
    recipe.toolchain,
    recipe.key,
  ];
  return { recipe, files, fingerprint: sha256(JSON.stringify([...inputs, digestEntries(files)])) };
}

function describe(
  { layer, target }: Job,
  { recipe, fingerprint }: Plan,
): Omit<BuildRecord, "codeSha256" | "zippedBytes" | "unzippedBytes"> {
  const { name, kind, description, license, runtimes, env, publish } = layer;
  return {
    format: 1,
    layer: name,
    kind,
    arch: target,
    description,
    license,
    runtimes,
    env,
    publish: { ...publish, name: publishedName(publish.name, name, target) },
    toolchain: { layerkit: version, ...recipe.toolchain },
    fingerprint,
  };
}

function isSameJson(value: object, stored: object | undefined): boolean {
  return isDeepStrictEqual(JSON.parse(JSON.stringify(value)), stored);
}

function checkSize({ name }: Layer, entries: readonly Entry[]): void {
  if (!entries.some(({ type }) => type === "file")) {
    throw new UsageError(
      "empty-layer",
      `${name} has no files.`,
      'Give its layer.json a "build" or "files".',
    );
  }
  if (totalSize(entries) >= LIMITS.unzippedBytes) {
    throw new UserError(
      "too-large",
      `${name} is ${formatBytes(totalSize(entries))} unzipped; Lambda takes under ${formatBytes(LIMITS.unzippedBytes)}.`,
      'Leave files out with "exclude".',
    );
  }
}
