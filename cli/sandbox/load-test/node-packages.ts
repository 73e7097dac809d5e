import { posix } from "node:path";
import { groupBy } from "../../group.ts";
import type { Runtime } from "../../lambda/runtimes.ts";
import type { Entry, FileEntry } from "../../zip/entry.ts";
import { searchedFiles } from "../runtimes/search-paths.ts";
import type { Importable } from "./types.ts";

interface Manifest {
  version?: unknown;
  main?: unknown;
  exports?: unknown;
  bin?: unknown;
  dependencies?: object;
  optionalDependencies?: object;
  peerDependencies?: object;
  peerDependenciesMeta?: object;
}

const WAYS = ["require", "import"];
const ENDINGS = ["", ".js", ".json", ".node", "/index.js", "/index.json", "/index.node"];
const MAX_NOTICE_BYTES = 10_000;

/** The layer's packages that were `asked` for. Without that list, those that no other one needs. */
export function nodePackages(
  entries: readonly Entry[],
  runtime: Runtime,
  asked: readonly string[] | undefined,
): Importable[] {
  const files = searchedFiles(runtime, entries);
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
  const peers = [
    ...new Set(
      manifests.flatMap((each) =>
        Object.keys({ ...each.peerDependencies, ...each.peerDependenciesMeta }),
      ),
    ),
  ];
  return [...packages]
    .filter(([name]) => (asked ? asked.includes(name) : !needed.has(name)))
    .map(([name, own]) => {
      const manifest = readManifest(own.find(({ path }) => path === `${name}/package.json`));
      const offers = (way: string): boolean =>
        !manifest.exports || rootTargets(manifest.exports, [way]).length > 0;
      return { subject: name, ...rootOf(name, manifest, own), ways: WAYS.filter(offers), peers };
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

/** Types, fonts, commands and packages with only subpaths have nothing to import by their name. */
function rootOf(
  name: string,
  { exports, main, bin, version }: Manifest,
  own: readonly FileEntry[],
): Pick<Importable, "modules" | "mayBeUnused" | "isCommand"> {
  const files = new Map(own.map((file) => [file.path.slice(name.length + 1), file]));
  const find = (path: string): FileEntry[] =>
    ENDINGS.flatMap((ending) => files.get(posix.normalize(path + ending)) ?? []).slice(0, 1);
  const hasExports = exports !== undefined && exports !== null;
  const named = hasExports ? rootTargets(exports, WAYS) : stringsIn(main).filter(Boolean);
  const [found] = [named.filter(isCode).flatMap(find), hasExports ? [] : find("index")].filter(
    ({ length }) => length > 0,
  );
  const commands = stringsIn(bin).flatMap(find);
  if (own.some(({ path }) => path === `${name}.js`)) return { modules: [name] };
  if (found) {
    return {
      modules: found.every(onlyPointsToSubpaths) ? [] : [name],
      isCommand: found.some((file) => commands.includes(file)),
      // From version 7, Prisma generates its client among the function's files by default.
      mayBeUnused: name === "@prisma/client" && Number.parseInt(String(version), 10) >= 7,
    };
  }

  // The entry is absent. That is a fault, unless the package is there for something else.
  const paths = [...files.keys()].filter((path) => /\.[cm]?js$/.test(path));
  const hasSubpaths = stringsIn(exports).some((target) =>
    paths.some((path) => path.startsWith(posix.normalize(target).split("*")[0] ?? "")),
  );
  if (!named.some(isCode) || commands.length > 0 || hasSubpaths) return { modules: [] };
  // `npm init` writes this, and some packages that are not libraries never take it out.
  const isLeftover = !hasExports && /^(\.\/)?index(\.js)?$/.test(String(main));
  if (isLeftover && paths.length === 0 && !files.has("index.ts")) return { modules: [] };
  return { modules: [name], mayBeUnused: isLeftover && paths.length > 0 };
}

function stringsIn(value: unknown): string[] {
  return typeof value === "string" ? [value] : Object.values(value ?? {}).flatMap(stringsIn);
}

/** Some packages have a root entry only to say that a subpath must be imported. */
function onlyPointsToSubpaths(file: FileEntry): boolean {
  if (file.size > MAX_NOTICE_BYTES) return false;
  const text = file.read().toString();
  // Any other error, such as that of a placeholder for generated code, is a real failure.
  if (!/sub-?(module|path)/i.test(text)) return false;
  const code = text
    .replace(/(["'`])(?:\\.|(?!\1)[^\\])*\1|\/\*.*?\*\/|\/\/[^\n]*/gs, "")
    .replace(/Object\.defineProperty\(exports,[^)]*\)|export\s*\{\s*\}|[\s;]/g, "");
  return /^thrownewError\([+,]*\)$/.test(code);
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
