import { join } from "node:path";
import { parseJsonc } from "../project/jsonc.ts";
import type { Layer } from "../project/layer.ts";
import { readText } from "../project/text-file.ts";
import { sourceFolder } from "./files.ts";
import { nameIn, readRequirements } from "./python/requirements.ts";

/** The packages that a dependency layer names itself, as against those that come with them. */
export async function askedPackages(layer: Layer): Promise<string[] | undefined> {
  const { build } = layer;
  if (build?.with === "python") {
    const folder = sourceFolder(layer, build.from, ["requirements.txt", "pyproject.toml"]);
    const { lines } = await readRequirements(folder);
    // A wheel's file starts with its name.
    return lines.map((line) => nameIn(/^[^ ]*\/([^/-]+)-[^/]*\.whl/.exec(line)?.[1] ?? line));
  }
  if (build?.with !== "npm") return undefined;
  if (build.packages) return build.packages;
  const file = join(sourceFolder(layer, build.from, ["package.json"]), "package.json");
  const { dependencies, optionalDependencies } = Object(
    parseJsonc(await readText(file), file).value,
  );
  return Object.keys({ ...dependencies, ...optionalDependencies });
}
