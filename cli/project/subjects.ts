import { existsSync, readdirSync } from "node:fs";
import { resolve } from "node:path";
import { UsageError } from "../errors.ts";
import { nearest } from "../suggest.ts";
import type { Layer } from "./layer.ts";
import { findProjectRoot, layerNames, openProject, selectLayers } from "./project.ts";

/** What a command works on: one of the project's layers, or the path of another zip or folder. */
export type Subject = { layer: Layer; path?: undefined } | { layer?: undefined; path: string };

/** The subjects in the order given, or all of the project's layers. Paths need no project. */
export async function selectSubjects(
  cwd: string,
  names: readonly string[] | undefined,
  isPath: (name: string) => boolean = (name) => /\.zip$/i.test(name),
): Promise<Subject[]> {
  if (!names) return (await selectLayers(await openProject(cwd), [])).map((layer) => ({ layer }));
  const subjects: Subject[] = [];
  for (const name of new Set(names)) {
    if (isPath(name)) {
      subjects.push({ path: resolve(cwd, name) });
      continue;
    }
    refuseMistakenName(name, cwd);
    for (const layer of await selectLayers(await openProject(cwd), [name]))
      subjects.push({ layer });
  }
  return subjects;
}

/** Refuses a name that was not meant as one of the project's layers, such as `layer.zp` or an ARN. */
function refuseMistakenName(name: string, cwd: string): void {
  const root = findProjectRoot(cwd);
  const code = root ? "unknown-layer" : "no-project";
  if (name.startsWith("arn:")) {
    throw new UsageError(
      code,
      `${name} is an ARN, and this command reads only what is on this machine.`,
      "Download its zip: `aws lambda get-layer-version-by-arn --arn ARN` gives the link, as Content.Location.",
    );
  }
  if (root && (layerNames(root).includes(name) || !/\.\w+$/.test(name))) return;
  if (existsSync(resolve(cwd, name))) {
    throw new UsageError(
      code,
      `"${name}" is not a layer of a project, and its name does not end in .zip.`,
      "Give the name of a layer, or the path of a .zip file.",
    );
  }
  const match = nearest(name, readdirSync(cwd));
  throw new UsageError(
    code,
    `There is no file, folder or layer "${name}".`,
    match ? `Did you mean "${match}"?` : "Check the name, and the folder that you are in.",
  );
}
