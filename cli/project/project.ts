import { existsSync, readdirSync, realpathSync, statSync } from "node:fs";
import { join } from "node:path";
import { UsageError } from "../errors.ts";
import { suggest } from "../suggest.ts";
import { ancestors, isWithin } from "../system/paths.ts";
import { readConfig } from "./config-file.ts";
import { type Layer, readLayer } from "./layer.ts";
import { type ProjectConfig, projectSchema } from "./schema.ts";

export interface Project {
  root: string;
  config: ProjectConfig;
}

/** The nearest folder upward that holds `layers/` or `layerkit.json`. */
export function findProjectRoot(from: string): string | undefined {
  const start = realpathSync(from);
  return ancestors(start).find((folder) => {
    const layers = join(folder, "layers");
    if (existsSync(join(folder, "layerkit.json"))) return true;
    if (!statSync(layers, { throwIfNoEntry: false })?.isDirectory()) return false;
    // In a parent folder, `layers/` may be unrelated. It counts only if it holds a layer.
    return folder === start || isWithin(layers, start) || layerNames(folder).length > 0;
  });
}

export async function openProject(from: string): Promise<Project> {
  const root = findProjectRoot(from);
  if (!root) {
    throw new UsageError(
      "no-project",
      "There is no layers/ or layerkit.json in this folder or above it.",
      "Start a project with: layerkit new extension",
    );
  }
  const file = join(root, "layerkit.json");
  return { root, config: existsSync(file) ? (await readConfig(file, projectSchema)).config : {} };
}

export function layerNames(root: string): string[] {
  const folder = join(root, "layers");
  if (!existsSync(folder)) return [];
  return readdirSync(folder)
    .filter((name) => !name.startsWith(".") && existsSync(join(folder, name, "layer.json")))
    .sort();
}

/** The named layers in the order given, or all of them. */
export async function selectLayers(project: Project, names: readonly string[]): Promise<Layer[]> {
  const known = layerNames(project.root);
  if (known.length === 0) {
    throw new UsageError(
      "no-layers",
      "This project has no layers/<name>/layer.json.",
      "Add a layer with: layerkit new extension",
    );
  }
  // Shells complete a name to `layers/hello/`.
  const wanted = names.map((name) => name.replace(/^(\.[\\/])?layers[\\/]|[\\/]$/g, ""));
  const layers: Layer[] = [];
  for (const name of new Set(wanted.length > 0 ? wanted : known)) {
    if (!known.includes(name)) {
      throw new UsageError("unknown-layer", `There is no layer "${name}".`, suggest(name, known));
    }
    layers.push(await readLayer(project.root, name, project.config));
  }
  return layers;
}
