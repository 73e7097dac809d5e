import type { LayerFinding } from "../artifact/finding.ts";
import type { Target } from "../lambda/architectures.ts";
import { jobsFor } from "../project/jobs.ts";
import { openProject, selectLayers } from "../project/project.ts";
import { parseArchitectures } from "./architectures.ts";
import { buildChecked } from "./build-checked.ts";
import { defineApi } from "./define.ts";
import type { CommonOptions, List } from "./options.ts";

export interface BuildOptions extends CommonOptions {
  /** The default is all of the project's. */
  layers?: List;
  /** `x86_64`, `arm64` or `all`, the default. */
  arch?: List;
  /** Contact nothing, and use cached toolchains. */
  offline?: boolean;
}

export interface BuiltZip {
  layer: string;
  arch: Target;
  /** An absolute path. */
  zip: string;
  /** As Lambda reports it: the zip's SHA-256 in base64. */
  codeSha256: string;
  zippedBytes: number;
  unzippedBytes: number;
  /** The zip in `dist/` was current, and was left alone. */
  cached: boolean;
  description?: string;
  license?: string;
  /** Empty for any runtime. */
  runtimes: string[];
  /** The variables that a function must set to use it. */
  env: Record<string, string>;
}

export interface BuildResult {
  artifacts: BuiltZip[];
  /** Warnings only: an error stops the build, and is thrown. */
  findings: LayerFinding[];
}

export const build = defineApi<BuildOptions, BuildResult>(
  { layers: "list", arch: "list", offline: "flag" },
  async ({ layers: names = [], arch, offline }, { cwd, reporter }) => {
    const architectures = parseArchitectures(arch);
    const layers = await selectLayers(await openProject(cwd), names);
    for (const { name, targets } of layers) {
      if (!targets.some((target) => target === "any" || architectures.includes(target)))
        reporter.note(`${name} is not built for ${architectures.join(", ")}.`);
    }
    const built = await buildChecked(jobsFor(layers, architectures), { reporter, offline });
    return {
      artifacts: built.map(({ zip, cached, record }) => {
        const { layer, arch, codeSha256, zippedBytes, unzippedBytes } = record;
        const { description, license, runtimes, env } = record;
        const metadata = { description, license, runtimes, env };
        return { layer, arch, zip, codeSha256, zippedBytes, unzippedBytes, cached, ...metadata };
      }),
      findings: built.flatMap(({ record: { layer, arch, warnings } }) =>
        warnings.map((warning) => ({ ...warning, layer, arch })),
      ),
    };
  },
);
