import { cachedTree } from "../../cache/items.ts";
import { normalPythonName } from "../../lambda/packages.ts";
import { findRuntime } from "../../lambda/runtimes.ts";
import { sha256 } from "../../system/hash.ts";
import type { Entry } from "../../zip/entry.ts";
import type { BuildContext, ConfigOf, Recipe } from "../builder.ts";
import { sourceFolder, withoutExcluded } from "../files.ts";
import { installWheels } from "../python/install.ts";
import { nameIn, type Requirements, readRequirements } from "../python/requirements.ts";
import { cleanSite, mergeSites } from "../python/site.ts";

export async function prepare(config: ConfigOf<"python">, context: BuildContext): Promise<Recipe> {
  const { layer, target, forHost, reporter } = context;
  const from = sourceFolder(layer, config.from, ["requirements.txt", "pyproject.toml"]);
  const requirements = await readRequirements(from);
  // A layer for "any" architecture may hold no binaries, so either architecture's wheels work.
  const architecture = forHost ? undefined : target === "any" ? "x86_64" : target;

  async function make(): Promise<Entry[]> {
    const sites = new Map<string, Entry[]>();
    for (const runtime of layer.runtimes.flatMap((id) => findRuntime(id) ?? [])) {
      const key =
        `python/${sha256(JSON.stringify([requirements, runtime.id, architecture])).slice(0, 32)}` as const;
      const installed = await cachedTree(key, (folder) =>
        installWheels(requirements, { runtime, architecture }, folder, from, context),
      );
      sites.set(runtime.version, cleanSite(installed));
    }
    const loose = unpinned([...sites.values()].flat(), requirements);
    if (loose.length > 0) {
      reporter.warn(
        `${layer.name} is not reproducible: no exact version is set for ${loose.join(", ")}. Pin them all, with \`uv pip compile\` or a uv.lock.`,
      );
    }
    return withoutExcluded(mergeSites(sites), layer);
  }

  return { key: requirements, toolchain: {}, make };
}

function unpinned(installed: readonly Entry[], { lines, constraints }: Requirements): string[] {
  const exact = [...lines, ...constraints].filter((line) =>
    /^[^;]*(==[^*;]+(;|$)|@|\.whl)/.test(line),
  );
  const pinned = new Set(
    exact.map((line) => nameIn(line.startsWith("file:") ? line.replace(/^.*\/|-.*/g, "") : line)),
  );
  const names = installed
    .flatMap(({ path }) => /^([^/]+)-[^/-]+\.dist-info\/RECORD$/.exec(path)?.[1] ?? [])
    .map(normalPythonName);
  return [...new Set(names)].filter((name) => !pinned.has(name)).sort();
}
