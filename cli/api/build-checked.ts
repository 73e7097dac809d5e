import type { BuildOptions } from "../build/builder.ts";
import { type Built, buildAll } from "../build/pipeline.ts";
import type { Job } from "../project/jobs.ts";

/** Every build goes through the checks. */
export function buildChecked(jobs: readonly Job[], options: BuildOptions): Promise<Built[]> {
  return buildAll(jobs, { ...options, loadChecks: () => import("../check/check.ts") });
}
