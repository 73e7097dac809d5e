import { readFile } from "node:fs/promises";
import { createRequire, isBuiltin } from "node:module";
import { fileURLToPath, pathToFileURL } from "node:url";
import { build, type Message, type Plugin } from "esbuild";
import { moduleResolve } from "import-meta-resolve";
import { packageRoot } from "../../installation.ts";
import { relativePosix } from "../../system/paths.ts";
import type { BuildContext, ConfigOf, Recipe } from "../builder.ts";
import { entryFile } from "../files.ts";
import { installDependencies } from "./dependencies.ts";
import { ENTRY_META, withEntryMeta } from "./entry-is-main.ts";
import { externalsPlugin } from "./externals.ts";
import { optionalAddonsPlugin } from "./optional-addons.ts";
import { compileError, type Problem } from "./problems.ts";
import { sdkPlugin } from "./sdk-plugin.ts";
import { type Bundled, bundleWithPackages } from "./unbundled.ts";
import { type Engine, type Unbundled, unbundledPlugin } from "./unbundled-plugin.ts";
import { waitingScripts } from "./waiting-files.ts";

export { version as esbuildVersion } from "esbuild";

export interface Bundle {
  code: string;
  /** Its source map, as JSON. */
  map: string;
}

type Config = ConfigOf<"node-sea" | "deno" | "script">;

interface NodeJob {
  entries: readonly string[];
  nodeMajor: number;
  /** The way from the folder that the bundles run in to the layer's root. */
  toLayerRoot: string;
}

/** One bundle for each entry, and the packages that are shipped whole, which the bundles share. */
export async function bundleForNode(
  config: Config,
  job: NodeJob,
  context: BuildContext,
): Promise<{ bundles: Bundle[]; packages: Pick<Recipe, "key" | "make"> }> {
  const entries = job.entries.map((entry) => entryFile(context.layer, context.target, entry));
  await installDependencies(context);
  const { result, packages } = await bundleWithPackages(config, context, async (unbundled) => {
    const all: Bundled & { bundles: Bundle[] } = { bundles: [], inputs: {}, unplaced: {} };
    for (const entry of entries) {
      const { inputs, unplaced, ...bundle } = await bundleEntry(
        entry,
        config,
        job,
        unbundled,
        context,
      );
      all.bundles.push(bundle);
      Object.assign(all.inputs, inputs);
      Object.assign(all.unplaced, unplaced);
    }
    return all;
  });
  return { bundles: result.bundles, packages };
}

/**
 * Bundles a program into one CommonJS script. A single executable must start from CommonJS, which
 * has no top-level await. So the program is bundled as a module with no imports, and wrapped in an
 * async function.
 */
async function bundleEntry(
  entry: string,
  config: Config,
  job: NodeJob,
  unbundled: Unbundled,
  context: BuildContext,
  asModules: readonly string[] = [],
): Promise<Bundle & Bundled> {
  const { nodeMajor, toLayerRoot } = job;
  const { layer } = context;
  const engine: Engine = {
    layerRoot: `__dirname, ${JSON.stringify(toLayerRoot)}`,
    require: "__load",
    loadsTypeScript: false,
    resolve: resolveAsNode,
  };
  const unplaced = {};
  const result = await build({
    // The entry is imported, so that its exports do not put an `export` statement in the bundle.
    stdin: {
      contents: `import ${JSON.stringify(`./${relativePosix(layer.folder, entry)}`)};`,
      resolveDir: layer.folder,
    },
    absWorkingDir: layer.folder,
    outfile: "bundle.js",
    write: false,
    bundle: true,
    platform: "node",
    format: "esm",
    target: `node${nodeMajor}`,
    mainFields: ["main", "module"],
    supported: { "top-level-await": true, hashbang: false },
    banner: { js: BANNER },
    footer: { js: "})();" },
    define: { "import.meta": "__importMeta" },
    sourcemap: "external",
    sourcesContent: false,
    metafile: true,
    loader: { ".node": "empty" },
    logLevel: "silent",
    plugins: [
      sdkPlugin(packageRoot),
      requireBuiltins,
      externalsPlugin(config.external, requireFromLayers),
      unbundledPlugin(unbundled, engine, unplaced),
      optionalAddonsPlugin(config.optionalAddons),
      prepareSources(entry, asModules),
      followUmdRequires,
    ],
  }).catch((error: { errors?: Message[] }) => {
    throw error.errors ? compileError(error.errors.map(toProblem), layer.folder) : error;
  });
  const waiting = asModules.length > 0 ? [] : waitingScripts(result.metafile, layer.folder);
  if (waiting.length > 0) return bundleEntry(entry, config, job, unbundled, context, waiting);
  const text = (name: string): string =>
    result.outputFiles.find(({ path }) => path.endsWith(name))?.text ?? "";
  const map = JSON.stringify(JSON.parse(text("bundle.js.map")));
  return { code: text("bundle.js"), map, inputs: result.metafile.inputs, unplaced };
}

function resolveAsNode(specifier: string, importer: string, isImport: boolean): string {
  try {
    if (isImport) return fileURLToPath(moduleResolve(specifier, pathToFileURL(importer)));
  } catch {
    // In a bundled program, an import may leave out the file's extension, as `require` may.
  }
  return createRequire(importer).resolve(specifier);
}

const BANNER = [
  "const __importMeta = { main: false, filename: __filename, dirname: __dirname,",
  '  get url() { return require("node:url").pathToFileURL(__filename).href; } };',
  `const ${ENTRY_META} = { __proto__: __importMeta, main: true };`,
  "const __load = require;",
  "module.exports = (async () => {",
].join("\n");

/** Turns each import of a built-in module into a `require`. */
const requireBuiltins: Plugin = {
  name: "require-builtins",
  setup(build) {
    build.onResolve({ filter: /^[^.]/ }, ({ path }) =>
      isBuiltin(path) || path.startsWith("node:") ? { path, namespace: "builtin" } : undefined,
    );
    build.onLoad({ filter: /./, namespace: "builtin" }, ({ path }) => ({
      contents: `module.exports = __load(${JSON.stringify(path)});`,
    }));
  },
};

function requireFromLayers(specifier: string): string {
  return `__load("node:module").createRequire(from)(${specifier})`;
}

function prepareSources(entry: string, asModules: readonly string[]): Plugin {
  return {
    name: "prepare-sources",
    setup(build) {
      build.onLoad({ filter: /\.[cm]?[jt]sx?$/, namespace: "file" }, async ({ path }) => {
        if (path !== entry && !asModules.includes(path)) return undefined;
        const source = await readFile(path, "utf8");
        let contents = path === entry ? await withEntryMeta(source, path) : source;
        if (asModules.includes(path)) contents += "\nexport {};";
        return contents === source ? undefined : { contents, loader: "default" };
      });
    },
  };
}

const UMD_HEADER_END = /^( +define\(\[.*\], factory\);\s+\}\s+\}\)\(function \()require,/m;

/** TypeScript's UMD output takes `require` as a parameter, which hides its imports from the bundler. */
const followUmdRequires: Plugin = {
  name: "follow-umd-requires",
  setup(build) {
    build.onLoad({ filter: /umd.*\.js$/, namespace: "file" }, async ({ path }) => {
      const source = await readFile(path, "utf8");
      return source.includes("factory(require, exports)")
        ? { contents: source.replace(UMD_HEADER_END, "$1_unused,") }
        : undefined;
    });
  },
};

function toProblem({ text, location }: Message): Problem {
  return { text, at: location ? { ...location, column: location.column + 1 } : undefined };
}
