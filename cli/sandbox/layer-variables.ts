import { readManifests } from "../artifact/manifest.ts";
import { mergeVariables, OPTION_LISTS } from "../lambda/variables.ts";
import type { Subject } from "../project/subjects.ts";
import type { Reporter } from "../reporter.ts";
import { displayPath } from "../system/paths.ts";
import { readZip } from "../zip/read.ts";

type Variables = Record<string, string>;

/** What the layers ask for, from layer.json or a zip's manifest, and then the user's `own`. */
export async function functionVariables(
  subjects: readonly Subject[],
  own: Variables,
  reporter: Reporter,
): Promise<Variables> {
  const needs = (await Promise.all(subjects.map(needsOf))).flat();
  const setters = new Map<string, { layer: string; value: string }>();
  for (const { layer, env } of needs) {
    for (const [name, value] of Object.entries(env)) {
      const earlier = setters.get(name);
      setters.set(name, { layer, value });
      if (!earlier || earlier.value === value || OPTION_LISTS.includes(name) || name in own)
        continue;
      reporter.warn(
        `${earlier.layer} and ${layer} need different values of ${name}, and a function has only one. This run uses that of ${layer}; --env chooses another.`,
      );
    }
  }
  return mergeVariables([...needs.map(({ env }) => env), own]);
}

async function needsOf({ layer, path }: Subject): Promise<{ layer: string; env: Variables }[]> {
  if (layer) return [{ layer: layer.name, env: layer.env }];
  return path ? readManifests(await readZip(path), displayPath(path)) : [];
}
