import { resolve } from "node:path";
import type { Layer } from "./layer.ts";
import { openProject, selectLayers } from "./project.ts";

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
    if (isPath(name)) subjects.push({ path: resolve(cwd, name) });
    else
      for (const layer of await selectLayers(await openProject(cwd), [name]))
        subjects.push({ layer });
  }
  return subjects;
}
