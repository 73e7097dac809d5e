import { stripVTControlCharacters } from "node:util";
import { buildAll, jobsFor } from "../build/pipeline.ts";
import { formatBytes } from "../format.ts";
import { openProject, selectLayers } from "../project/project.ts";
import type { Reporter } from "../reporter.ts";
import { shown } from "../system/paths.ts";
import type { Outcome } from "../ui/output.ts";
import { dim, green } from "../ui/style.ts";
import { table } from "../ui/table.ts";
import { parseArchitectures } from "./flags.ts";

interface Flags {
  arch?: string[];
  offline?: boolean;
}

export async function run(names: string[], flags: Flags, reporter: Reporter): Promise<Outcome> {
  const architectures = parseArchitectures(flags.arch);
  const layers = await selectLayers(await openProject(process.cwd()), names);
  for (const { name, targets } of layers) {
    if (!targets.some((target) => target === "any" || architectures.includes(target)))
      reporter.note(`${name} is not built for ${architectures.join(", ")}.`);
  }
  const built = await buildAll(jobsFor(layers, architectures), {
    reporter,
    offline: flags.offline,
  });

  const artifacts = built.map(({ zip, cached, record }) => {
    const { layer, arch, codeSha256, zippedBytes, unzippedBytes } = record;
    return { layer, arch, zip, codeSha256, zippedBytes, unzippedBytes, cached };
  });
  const findings = built.flatMap(({ record: { layer, arch, warnings } }) =>
    warnings.map((warning) => ({ ...warning, layer, arch })),
  );
  const header = ["Zip", "Size", "Unzipped", "Status"];
  const rows = artifacts.map(({ zip, zippedBytes, unzippedBytes, cached }) => [
    shown(zip),
    formatBytes(zippedBytes),
    formatBytes(unzippedBytes),
    cached ? dim("unchanged") : green("built"),
  ]);
  return {
    json: { artifacts, findings },
    warnings: findings,
    text: table(header, rows),
    actions: {
      summary: {
        title: "Built layers",
        header,
        rows: rows.map((row) => row.map(stripVTControlCharacters)),
      },
    },
    next: "layerkit publish --dry-run",
  };
}
