import { mkdtemp } from "node:fs/promises";
import { join } from "node:path";
import { readContent } from "../check/check.ts";
import type { Candidate } from "../check/verdict.ts";
import { LIMITS } from "../lambda/limits.ts";
import { totalSize } from "../zip/entry.ts";
import { readZip } from "../zip/read.ts";
import type { BuildOptions } from "./builder.ts";
import { currentRecord, type Job, planBuild } from "./plan.ts";
import { zipPath } from "./record.ts";

/** What a build would put in `dist/`, without putting it there. It is readable while `folder` lasts. */
export async function layerCandidate(
  job: Job,
  folder: string,
  options: BuildOptions,
): Promise<Candidate> {
  const { layer, target } = job;
  const scratch = await mkdtemp(join(folder, "build-"));
  const plan = await planBuild({ ...job, ...options, scratch });
  const about = { label: layer.name, claims: plan.claims, assumptions: [] };
  const zip = zipPath(layer.projectRoot, layer.name, target);
  const record = await currentRecord(zip, plan);
  if (record)
    return { ...about, ...readContent(await readZip(zip)), zippedBytes: record.zippedBytes };

  return options.reporter.step(`Building ${layer.name} for ${target}`, async () => {
    const { entries } = await plan.make();
    const { writeZip } = await import("../zip/write.ts");
    const written =
      totalSize(entries) < LIMITS.unzippedBytes
        ? await writeZip(`${scratch}.zip`, entries)
        : undefined;
    return { ...about, ...readContent(entries), zippedBytes: written?.zippedBytes };
  });
}
