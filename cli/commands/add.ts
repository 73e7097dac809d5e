import { UsageError } from "../errors.ts";
import { packageRoot } from "../installation.ts";
import { selectLayers } from "../project/project.ts";
import { copyLayer } from "../scaffold/copy-layer.ts";
import { suggest } from "../suggest.ts";
import { createdOutcome } from "../ui/created.ts";
import type { Outcome } from "../ui/output.ts";
import { table } from "../ui/table.ts";

export async function run([wanted, name]: string[]): Promise<Outcome> {
  // layerkit is itself a project, and its layers are the ones on offer.
  const offered = await selectLayers({ root: packageRoot, config: {} }, []);
  if (wanted === undefined) {
    const layers = offered.map(({ name, kind, description = "" }) => ({ name, kind, description }));
    const rows = layers.map(({ name, description }) => [name, description]);
    return {
      json: { layers },
      text: table(["Layer", "What it is"], rows),
      next: "layerkit add <layer>",
    };
  }
  const layer = offered.find((candidate) => candidate.name === wanted);
  if (!layer) {
    const names = offered.map((candidate) => candidate.name);
    throw new UsageError(
      "unknown-layer",
      `There is no ready-made layer "${wanted}".`,
      suggest(wanted, names),
    );
  }
  return createdOutcome(await copyLayer(layer.folder, name ?? wanted), {
    kind: layer.kind,
    from: wanted,
  });
}
