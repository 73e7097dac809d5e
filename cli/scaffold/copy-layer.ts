import { existsSync, lstatSync } from "node:fs";
import { mkdir, readdir, readFile, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { UsageError } from "../errors.ts";
import { checkLayerName } from "../project/names.ts";
import { findProjectRoot } from "../project/project.ts";
import { relativePosix, shown } from "../system/paths.ts";
import { writeAtomically } from "../system/temporary.ts";
import { prepareProject, SCHEMA_FOLDER } from "./project-files.ts";

/** Stands for the layer's name in a template's paths and text. It is valid in every language. */
const PLACEHOLDER = "layer-name";

/** Left in a layer's folder by building or running it. */
const BYPRODUCT = /(^|\/)(node_modules|__pycache__|target)\//;

export interface Created {
  layer: string;
  folder: string;
  files: string[];
}

/** Copies `source` to `layers/<name>/`, whole or not at all. With no project here, it starts one. */
export async function copyLayer(source: string, name: string): Promise<Created> {
  checkLayerName(name);
  const projectRoot = findProjectRoot(process.cwd()) ?? process.cwd();
  const layers = join(projectRoot, "layers");
  // Names that differ only in case would be one folder on macOS and Windows.
  const taken = (existsSync(layers) ? await readdir(layers) : []).find(
    (other) => other.toLowerCase() === name.toLowerCase(),
  );
  if (taken) {
    throw new UsageError(
      "layer-exists",
      `${shown(join(layers, taken))} exists already.`,
      "Choose another name; layerkit never overwrites a layer.",
    );
  }

  const files = (await readdir(source, { recursive: true }))
    .map((path) => join(source, path))
    .filter((file) => lstatSync(file).isFile() && !BYPRODUCT.test(relativePosix(source, file)));
  const folder = join(layers, name);
  const copied = await writeAtomically(folder, async (draft) => {
    const written: string[] = [];
    for (const file of files) {
      // npm leaves a file named .gitignore out of a package, so templates call it _gitignore.
      const path = relativePosix(source, file)
        .replace(/_gitignore$/, ".gitignore")
        .replaceAll(PLACEHOLDER, name);
      const text = (await readFile(file, "utf8"))
        .replaceAll("\r\n", "\n")
        .replaceAll(PLACEHOLDER, name);
      await mkdir(dirname(join(draft, path)), { recursive: true });
      await writeFile(join(draft, path), path === "layer.json" ? withSchema(text) : text, {
        mode: text.startsWith("#!") ? 0o777 : 0o666,
      });
      written.push(path);
    }
    return written.sort();
  });
  await prepareProject(projectRoot);
  return { layer: name, folder, files: copied };
}

function withSchema(layerJson: string): string {
  return layerJson.replace("{\n", `{\n  "$schema": "../../${SCHEMA_FOLDER}/layer.schema.json",\n`);
}
