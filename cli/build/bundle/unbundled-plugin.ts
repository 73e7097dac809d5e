import { existsSync, realpathSync } from "node:fs";
import { isBuiltin } from "node:module";
import { dirname, isAbsolute, join, resolve } from "node:path";
import type { OnResolveArgs, OnResolveResult, Plugin } from "esbuild";
import { ancestors, isWithin, relativePosix } from "../../system/paths.ts";
import { findInstalled, installedFolder, installedManifest, nameIn } from "./installed.ts";
import { FIND_TRANSPORTS } from "./pino.ts";

/** What a bundler must know of the packages that are shipped whole. JSON can hold it. */
export interface Unbundled {
  /** The packages in `build.unbundled`. */
  names: string[];
  /** The folder of the zip that holds their node_modules. */
  root: string;
  /** Each package's folder on this machine, and its path from `root`. */
  places: Record<string, string>;
}

export interface Engine {
  /** Code for the arguments of `path.join` that give the layer's root: /opt, on Lambda. */
  layerRoot: string;
  /** Code for a `require` that the bundler leaves alone. */
  require: string;
  /** Whether it can load a package that is written in TypeScript. */
  loadsTypeScript: boolean;
  /** The file that the engine would load. It throws if there is none. */
  resolve(specifier: string, importer: string, isImport: boolean): string;
}

const NAMESPACE = "unbundled";

/**
 * An esbuild and Bun plugin that loads whole packages from the layer at run time. Their
 * dependencies are loaded from there too, so that the program has one copy of each. A listed package
 * that has no place yet is added to `unplaced`, by its folder.
 */
export function unbundledPlugin(
  { names, root, places }: Unbundled,
  engine: Engine,
  unplaced: Record<string, string>,
): Plugin {
  function redirect({ path, importer, kind }: OnResolveArgs): OnResolveResult | undefined {
    if (path.startsWith(`${NAMESPACE}:`))
      return { path: path.slice(NAMESPACE.length + 1), namespace: NAMESPACE };
    if (!isAbsolute(importer) || isBuiltin(path)) return undefined;
    const name = nameIn(path);
    const isPath = path.startsWith(".") || isAbsolute(path);
    const folder = isPath ? packageAt(path, importer) : findInstalled(name, dirname(importer));
    if (!folder) return undefined;
    if (!places[folder]) {
      if (!names.includes(name)) return undefined;
      unplaced[folder] = name;
      return { path: "unplaced", namespace: NAMESPACE };
    }

    const isImport = kind !== "require-call";
    const file = tryResolve(engine, path, importer, isImport);
    // The bundler says what is wrong with the import.
    if (!file || !isWithin(folder, file)) return undefined;
    if (/\.[cm]?tsx?$/.test(file) && !engine.loadsTypeScript)
      return { errors: [{ text: `${path} is TypeScript, which only "bun" can load unbundled` }] };
    const how = isImport && isModule(file) ? "import" : "require";
    const place = `${places[folder]}/${relativePosix(folder, file)}`;
    return { path: `${how}(${place})`, namespace: NAMESPACE };
  }

  return {
    name: "layerkit-unbundled",
    setup(build) {
      if (names.length + Object.keys(places).length === 0) return;
      build.onResolve({ filter: /^[^.]|node_modules/ }, redirect);
      const hasPino = Object.values(places).some((place) => place.endsWith("node_modules/pino"));
      build.onLoad({ filter: /./, namespace: NAMESPACE }, ({ path }) => ({
        contents: path === "loader" ? loader(root, engine, hasPino) : standIn(path),
        loader: "js",
      }));
    },
  };
}

function packageAt(path: string, importer: string): string | undefined {
  const folder = installedFolder(resolve(dirname(importer), path));
  return folder && existsSync(folder) ? realpathSync(folder) : undefined;
}

function tryResolve(engine: Engine, ...args: Parameters<Engine["resolve"]>): string | undefined {
  try {
    return realpathSync(engine.resolve(...args));
  } catch {
    return undefined;
  }
}

function isModule(file: string): boolean {
  if (!/\.[jt]sx?$/.test(file)) return /\.m[jt]s$/.test(file);
  const scope = ancestors(dirname(file)).find((folder) => existsSync(join(folder, "package.json")));
  return scope !== undefined && installedManifest(scope).type === "module";
}

/** Deno fails to start a bundle that holds the text `exports.require =`, so the names are longer. */
function loader(root: string, engine: Engine, hasPino: boolean): string {
  return `const { join } = require("node:path");
const root = join(${engine.layerRoot}, ${JSON.stringify(root)});
const resolve = (name) => require("node:module").createRequire(join(root, "index.js")).resolve(name);
exports.requireFile = (file) => ${engine.require}(join(root, file));
exports.importFile = (file) => import(require("node:url").pathToFileURL(join(root, file)).href);
${hasPino ? FIND_TRANSPORTS : ""}`;
}

/**
 * The module that stands in for a package's file. An ES module may have top-level await, and its
 * names are not known here. So `fill` awaits it and puts its exports in `exports`, a CommonJS module.
 */
function standIn(id: string): string {
  const [, how, file] = /^(\w+)\((.*)\)$/.exec(id) ?? [];
  const own = (part: string): string => JSON.stringify(`${NAMESPACE}:${part}(${file})`);
  const load = (method: string): string =>
    `require("${NAMESPACE}:loader").${method}File(${JSON.stringify(file)})`;
  switch (how) {
    case "require":
      return `module.exports = ${load("require")};`;
    case "import":
      return `import ${own("fill")};
export * from ${own("exports")};
export { default } from ${own("exports")};`;
    case "fill":
      return `const loaded = await ${load("import")};
for (const name of Object.keys(loaded)) {
  if (name !== "__esModule")
    Object.defineProperty(require(${own("exports")}), name, { enumerable: true, get: () => loaded[name] });
}
export {};`;
    default:
      return 'module.exports = Object.defineProperty({}, "__esModule", { value: true });';
  }
}
