import { existsSync } from "node:fs";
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
    const names = lines.map((line) =>
      nameIn(/^[^ ]*\/([^/-]+)-[^/]*\.whl/.exec(line)?.[1] ?? line),
    );
    const list = join(folder, "requirements.txt");
    const indirect = existsSync(list) ? indirectIn(await readText(list), names) : [];
    return names.filter((name) => !indirect.includes(name));
  }
  if (build?.with !== "npm") return undefined;
  if (build.packages) return build.packages;
  const file = join(sourceFolder(layer, build.from, ["package.json"]), "package.json");
  const { dependencies, optionalDependencies } = Object(
    parseJsonc(await readText(file), file).value,
  );
  return Object.keys({ ...dependencies, ...optionalDependencies });
}

/** In a compiled list, the packages whose `# via` comment names only others of the list. */
function indirectIn(text: string, names: readonly string[]): string[] {
  return text.split(/\n(?=\w)/).flatMap((entry) => {
    const comment = /# via\b(.*(?:\r?\n +# {3}.*)*)/.exec(entry)?.[1] ?? "";
    const sources = comment
      .split(/[#,]/)
      .map((source) => source.trim())
      .filter((source) => source && !source.startsWith("-c "));
    const isIndirect = sources.length > 0 && sources.every((each) => names.includes(nameIn(each)));
    return isIndirect ? nameIn(entry) : [];
  });
}
