import { readFile } from "node:fs/promises";
import { isBuiltin } from "node:module";
import { build, type Message, type Plugin } from "esbuild";
import { packageRoot } from "../../installation.ts";
import { relativePosix } from "../../system/paths.ts";
import type { BuildContext, ConfigOf } from "../builder.ts";
import { entryFile } from "../files.ts";
import { checkAddons } from "./addons.ts";
import { installDependencies } from "./dependencies.ts";
import { externalsPlugin } from "./externals.ts";
import { optionalAddonsPlugin } from "./optional-addons.ts";
import { compileError, type Problem } from "./problems.ts";
import { sdkPlugin } from "./sdk-plugin.ts";
import { warnOfSideFiles } from "./side-files.ts";

export { version as esbuildVersion } from "esbuild";

export interface Bundle {
  code: string;
  /** Its source map, as JSON. */
  map: string;
}

/**
 * Bundles a layer's program into one CommonJS script. A single executable must start from CommonJS,
 * which has no top-level await. So the program is bundled as a module with no imports, and wrapped
 * in an async function.
 */
export async function bundleForNode(
  config: ConfigOf<"node-sea" | "deno" | "script"> & { entry: string },
  nodeMajor: number,
  context: BuildContext,
): Promise<Bundle> {
  const { layer, target } = context;
  const entry = entryFile(layer, target, config.entry);
  await installDependencies(context);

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
      optionalAddonsPlugin(config.optionalAddons),
      onlyEntryIsMain(entry),
      followUmdRequires,
    ],
  }).catch((error: { errors?: Message[] }) => {
    throw error.errors ? compileError(error.errors.map(toProblem), layer.folder) : error;
  });
  const inputs = Object.keys(result.metafile.inputs);
  checkAddons(inputs, config, context);
  warnOfSideFiles(inputs, context);
  const text = (name: string): string =>
    result.outputFiles.find(({ path }) => path.endsWith(name))?.text ?? "";
  return { code: text("bundle.js"), map: JSON.stringify(JSON.parse(text("bundle.js.map"))) };
}

const BANNER = [
  "const __importMeta = { main: false, filename: __filename, dirname: __dirname,",
  '  get url() { return require("node:url").pathToFileURL(__filename).href; } };',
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

function onlyEntryIsMain(entry: string): Plugin {
  const MAIN = "import.meta.main";
  return {
    name: "only-entry-is-main",
    setup(build) {
      build.onLoad({ filter: /\.[cm]?[jt]sx?$/, namespace: "file" }, async ({ path }) => {
        const source = path === entry ? await readFile(path, "utf8") : "";
        // Padded, so that the source map's columns stay correct.
        return source.includes(MAIN)
          ? { contents: source.replaceAll(MAIN, "true".padEnd(MAIN.length)), loader: "default" }
          : undefined;
      });
    },
  };
}

/** TypeScript's UMD output takes `require` as a parameter, which hides its imports from the bundler. */
const followUmdRequires: Plugin = {
  name: "follow-umd-requires",
  setup(build) {
    build.onLoad({ filter: /umd.*\.js$/, namespace: "file" }, async ({ path }) => {
      const source = await readFile(path, "utf8");
      return source.includes("factory(require, exports)")
        ? { contents: source.replace("})(function (require,", "})(function (_unused,") }
        : undefined;
    });
  },
};

function toProblem({ text, location }: Message): Problem {
  return { text, at: location ? { ...location, column: location.column + 1 } : undefined };
}
