import { UsageError } from "../errors.ts";
import { packageRoot } from "../installation.ts";
import type { Kind } from "../project/kinds.ts";
import { selectLayers } from "../project/project.ts";
import { type Created, copyLayer } from "../scaffold/copy-layer.ts";
import { suggest } from "../suggest.ts";
import { defineApi } from "./define.ts";
import type { CommonOptions } from "./options.ts";

export interface AddOptions extends CommonOptions {
  /** Which ready-made layer. Without it, they are listed. */
  from?: string;
  /** Its name in this project. The default is its own. */
  name?: string;
}

export interface AddedLayer extends Created {
  kind: Kind;
  from: string;
}

export interface ReadyMadeLayers {
  layers: { name: string; kind: Kind; description: string }[];
}

export type AddResult = AddedLayer | ReadyMadeLayers;

export const add = defineApi<AddOptions, AddResult>(
  { from: "text", name: "text" },
  async ({ from, name }, { cwd }) => {
    // layerkit is itself a project, and its layers are the ones on offer.
    const offered = await selectLayers({ root: packageRoot, config: {} }, []);
    if (from === undefined) {
      return {
        layers: offered.map(({ name, kind, description = "" }) => ({ name, kind, description })),
      };
    }
    const layer = offered.find((candidate) => candidate.name === from);
    if (!layer) {
      const names = offered.map((candidate) => candidate.name);
      throw new UsageError(
        "unknown-layer",
        `There is no ready-made layer "${from}".`,
        suggest(from, names),
      );
    }
    return { ...(await copyLayer(layer.folder, name ?? from, cwd)), kind: layer.kind, from };
  },
);
