import { existsSync, lstatSync, readdirSync } from "node:fs";
import { mkdir, readdir, readFile, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { UsageError } from "../errors.ts";
import { checkLayerName } from "../project/names.ts";
import { findProjectRoot } from "../project/project.ts";
import { displayPath, relativePosix } from "../system/paths.ts";
import { writeAtomically } from "../system/temporary.ts";
import { prepareProject, SCHEMA_FOLDER } from "./project-files.ts";

/** Stands for the layer's name in a template's paths and text. It is valid in every language. */
const PLACEHOLDER = "layer-name";

/** Left in a layer's folder by building or running it. */
const BYPRODUCT = /(^|\/)(node_modules|__pycache__|target)\//;

/** How a ready-made layer.json names a package of our Python SDK. The user's layer gets a copy. */
const PYTHON_SDK = "../../sdk/python/";

export interface Created {
  layer: string;
  folder: string;
  files: string[];
}

/** Copies `source` to `layers/<name>/`, whole or not at all. With no project here, it starts one. */
export async function copyLayer(source: string, name: string, cwd: string): Promise<Created> {
  checkLayerName(name);
  const projectRoot = findProjectRoot(cwd) ?? cwd;
  const layers = join(projectRoot, "layers");
  // Names that differ only in case would be one folder on macOS and Windows.
  const taken = (existsSync(layers) ? await readdir(layers) : []).find(
    (other) => other.toLowerCase() === name.toLowerCase(),
  );
  if (taken) {
    throw new UsageError(
      "layer-exists",
      `${displayPath(join(layers, taken))} exists already.`,
      "Choose another name; layerkit never overwrites a layer.",
    );
  }

  const files = await filesOf(source);
  const folder = join(layers, name);
  const copied = await writeAtomically(folder, async (draft) => {
    const written: string[] = [];
    for (const { file, place } of files) {
      // npm leaves a file named .gitignore out of a package, so templates call it _gitignore.
      const path = place.replace(/_gitignore$/, ".gitignore").replaceAll(PLACEHOLDER, name);
      const text = (await readFile(file, "utf8"))
        .replaceAll("\r\n", "\n")
        .replaceAll(PLACEHOLDER, name);
      await mkdir(dirname(join(draft, path)), { recursive: true });
      await writeFile(
        join(draft, path),
        path === "layer.json" ? withSchema(text).replaceAll(PYTHON_SDK, "") : text,
        {
          mode: text.startsWith("#!") ? 0o777 : 0o666,
        },
      );
      written.push(path);
    }
    return written.sort();
  });
  await prepareProject(projectRoot);
  return { layer: name, folder, files: copied };
}

/** Each file to copy, and its place in the new layer's folder. */
async function filesOf(source: string): Promise<{ file: string; place: string }[]> {
  const usesPythonSdk = (await readFile(join(source, "layer.json"), "utf8")).includes(PYTHON_SDK);
  const roots = usesPythonSdk ? [source, join(source, PYTHON_SDK)] : [source];
  return roots
    .flatMap((root) =>
      readdirSync(root, { recursive: true, encoding: "utf8" })
        .map((path) => join(root, path))
        .map((file) => ({ file, place: relativePosix(root, file) })),
    )
    .filter(({ file, place }) => lstatSync(file).isFile() && !BYPRODUCT.test(place));
}

function withSchema(layerJson: string): string {
  return layerJson.replace("{\n", `{\n  "$schema": "../../${SCHEMA_FOLDER}/layer.schema.json",\n`);
}
