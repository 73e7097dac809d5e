import { groupBy } from "../../group.ts";
import type { Runtime } from "../../lambda/runtimes.ts";
import type { Entry, FileEntry } from "../../zip/entry.ts";
import { layerSearchPath } from "../runtimes/search-paths.ts";
import type { Importable } from "./types.ts";

interface Manifest {
  main?: unknown;
  exports?: unknown;
  bin?: unknown;
  dependencies?: object;
  optionalDependencies?: object;
  peerDependencies?: object;
}

const WAYS = ["require", "import"];

/** The layer's packages that were `asked` for. Without that list, those that no other one needs. */
export function nodePackages(
  entries: readonly Entry[],
  runtime: Runtime,
  asked: readonly string[] | undefined,
): Importable[] {
  const folders = (layerSearchPath(runtime)?.folders ?? []).map(
    (path) => `${path.slice("/opt/".length)}/`,
  );
  const files = entries.flatMap((entry) => {
    const folder = folders.find((each) => entry.path.startsWith(each));
    return folder && entry.type === "file"
      ? [{ ...entry, path: entry.path.slice(folder.length) }]
      : [];
  });
  const packages = groupBy(
    files,
    ({ path }) => /^(@[^/]+\/)?[^./][^/]*(?=\/|\.js$)/.exec(path)?.[0] ?? "",
  );
  packages.delete("");

  const manifests = files
    .filter(({ path }) => /(^|node_modules\/)(@[^/]+\/)?[^/]+\/package\.json$/.test(path))
    .map(readManifest);
  const needed = new Set(
    manifests.flatMap((each) =>
      Object.keys({ ...each.dependencies, ...each.optionalDependencies }),
    ),
  );
  const peers = [...new Set(manifests.flatMap((each) => Object.keys(each.peerDependencies ?? {})))];
  return [...packages]
    .filter(([name]) => (asked ? asked.includes(name) : !needed.has(name)))
    .map(([name, own]) => {
      const manifest = readManifest(own.find(({ path }) => path === `${name}/package.json`));
      const modules = hasRootEntry(name, manifest, own) ? [name] : [];
      const offers = (way: string): boolean =>
        !manifest.exports || rootTargets(manifest.exports, [way]).length > 0;
      return { subject: name, modules, ways: WAYS.filter(offers), peers };
    });
}

function readManifest(file: FileEntry | undefined): Manifest {
  try {
    return Object(
      JSON.parse(
        file
          ?.read()
          .toString()
          .replace(/^\uFEFF/, "") ?? "{}",
      ),
    );
  } catch {
    // Node reports it, if the package is loaded.
    return {};
  }
}

/** Types, fonts, commands and packages with only subpaths have none. A missing entry is not that. */
function hasRootEntry(
  name: string,
  { exports, main, bin }: Manifest,
  files: readonly FileEntry[],
): boolean {
  const paths = files.map(({ path }) => path.slice(name.length + 1));
  if (exports !== undefined && exports !== null) return rootTargets(exports, WAYS).some(isCode);
  if (files.some(({ path }) => path === `${name}.js`)) return true;
  if (["index.js", "index.json", "index.node"].some((path) => paths.includes(path))) return true;
  if (typeof main !== "string" || !main || !isCode(main)) return false;
  // `npm init` writes this, and some packages that are not libraries never take it out.
  const isLeftover = /^(\.\/)?index(\.js)?$/.test(main);
  return !isLeftover || (!bin && paths.some((path) => /\.[cm]?js$/.test(path)));
}

function isCode(path: string): boolean {
  return !/\.(d\.[cm]?ts|s?css|less|woff2?|ttf|svg|html|md|wasm)$/.test(path);
}

/** The files that `exports` may give for the package's own name. */
function rootTargets(exports: unknown, ways: readonly string[]): string[] {
  if (typeof exports === "string") return [exports];
  return Object.entries(exports ?? {})
    .filter(([key]) => ways.includes(key) || /^(\.|\d+|node|node-addons|default)$/.test(key))
    .flatMap(([, value]) => rootTargets(value, ways));
}
