import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { cachedTree } from "../../cache/items.ts";
import { plural } from "../../format.ts";
import { groupBy } from "../../group.ts";
import { type NpmAccess, runNpm } from "../../package-managers/npm-client.ts";
import { sha256 } from "../../system/hash.ts";
import type { Entry } from "../../zip/entry.ts";
import type { BuildContext } from "../builder.ts";
import type { Package } from "./graph.ts";

/** A cache key that is the same wherever one tarball is used. */
export function sourceKey({ name, version, integrity, resolved }: Package): string {
  return JSON.stringify([name, version, integrity ?? resolved]);
}

/**
 * Each package's files, from the cache. npm is used only to download, because it checks hashes and
 * knows the user's registries. It gets a flat lockfile with no dependencies and no platforms, so
 * one install serves both architectures.
 */
export async function fetchPackages(
  packages: readonly Package[],
  access: NpmAccess,
  context: BuildContext,
): Promise<(of: Package) => Entry[]> {
  const distinct = [...new Map(packages.map((each) => [sourceKey(each), each]))].sort(([a], [b]) =>
    a < b ? -1 : 1,
  );
  const aliases = new Map(distinct.map(([key], index) => [key, `p${index}`]));
  if (distinct.length === 0) return () => [];

  async function install(folder: string): Promise<string> {
    const dependencies = Object.fromEntries(
      distinct.map(([key, { name, version, resolved }]) => [
        aliases.get(key),
        version && !/^(file|git)/.test(resolved ?? "") ? `npm:${name}@${version}` : resolved,
      ]),
    );
    const locked = distinct.map(([key, { name, version, integrity, resolved }]) => [
      `node_modules/${aliases.get(key)}`,
      { name, version: version || undefined, integrity, resolved },
    ]);
    await writeFile(join(folder, "package.json"), JSON.stringify({ dependencies }));
    await writeFile(
      join(folder, "package-lock.json"),
      JSON.stringify({
        lockfileVersion: 3,
        packages: { "": { dependencies }, ...Object.fromEntries(locked) },
      }),
    );
    await context.reporter.step(
      `Fetching ${plural(distinct.length, "package")} for ${context.layer.name}`,
      () =>
        runNpm(["ci", "--force"], folder, access, {
          code: "dependencies",
          message: `The packages of ${context.layer.name} could not be fetched`,
          fix: context.offline
            ? "Run once without --offline."
            : "Check the network, and the registry and credentials in .npmrc.",
        }),
    );
    return join(folder, "node_modules");
  }

  const key = `npm/${sha256([...aliases.keys()].join()).slice(0, 32)}` as const;
  const byAlias = groupBy(await cachedTree(key, install), ({ path }) => path.split("/", 1)[0]);
  return (of) => {
    const alias = aliases.get(sourceKey(of)) ?? "";
    return (byAlias.get(alias) ?? [])
      .filter(({ path }) => path !== alias)
      .map((entry) => ({ ...entry, path: entry.path.slice(alias.length + 1) }));
  };
}
