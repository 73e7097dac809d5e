import { mkdtemp } from "node:fs/promises";
import { join } from "node:path";
import type { Claims } from "../artifact/claims.ts";
import { zipPath } from "../artifact/record.ts";
import { LIMITS } from "../lambda/limits.ts";
import type { Job } from "../project/jobs.ts";
import { type Entry, totalSize } from "../zip/entry.ts";
import { readZip } from "../zip/read.ts";
import type { BuildOptions } from "./builder.ts";
import { currentRecord, planBuild } from "./plan.ts";

export interface Preview {
  entries: Entry[];
  claims: Claims;
  /** Unset for a layer that is too large to be worth zipping. */
  zippedBytes?: number;
}

/**
 * What a build would put in `dist/`, without writing there. It is readable until `folder` is
 * removed.
 */
export async function previewBuild(
  job: Job,
  folder: string,
  options: BuildOptions,
): Promise<Preview> {
  const { layer, target } = job;
  const scratch = await mkdtemp(join(folder, "build-"));
  const plan = await planBuild({ ...job, ...options, scratch });
  const { claims } = plan;
  const zip = zipPath(layer.projectRoot, layer.name, target);
  const record = await currentRecord(zip, plan);
  if (record) return { claims, entries: await readZip(zip), zippedBytes: record.zippedBytes };

  return options.reporter.step(`Building ${layer.name} for ${target}`, async () => {
    const { entries } = await plan.make();
    const { writeZip } = await import("../zip/write.ts");
    const written =
      totalSize(entries) < LIMITS.unzippedBytes
        ? await writeZip(`${scratch}.zip`, entries)
        : undefined;
    return { claims, entries, zippedBytes: written?.zippedBytes };
  });
}
