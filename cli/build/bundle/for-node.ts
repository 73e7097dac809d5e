import { readFile } from "node:fs/promises";
import { build, type Message, type Plugin } from "esbuild";
import { packageRoot } from "../../installation.ts";
import { relativePosix } from "../../system/paths.ts";
import type { BuildContext, ConfigOf } from "../builder.ts";
import { entryFile } from "../files.ts";
import { checkAddons, isExternal } from "./addons.ts";
import { installDependencies } from "./dependencies.ts";
import { compileError, type Problem } from "./problems.ts";
import { sdkPlugin } from "./sdk-plugin.ts";

export { version as esbuildVersion } from "esbuild";

export interface Bundle {
  code: string;
  /** Its source map, as JSON. */
  map: string;
}

/**
 * Bundles a layer's program into one CommonJS script. A single
 * executable must start from CommonJS, which has no top-level await; so the program is bundled as a
 * module that imports nothing, and wrapped in an async function.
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
    // Imported rather than named as the entry, so that its exports make no `export` statement.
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
    plugins: [sdkPlugin(packageRoot), requireAtRunTime(config.external), onlyEntryIsMain(entry)],
  }).catch((error: { errors?: Message[] }) => {
    throw error.errors ? compileError(error.errors.map(toProblem), layer.folder) : error;
  });
  checkAddons(Object.keys(result.metafile.inputs), config, context);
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

/** Turns each import of a built-in or external module into a `require`. */
function requireAtRunTime(external: readonly string[]): Plugin {
  return {
    name: "require-at-run-time",
    setup(build) {
      build.onResolve({ filter: /^[^.]/ }, ({ path }) =>
        isExternal(path, external) ? { path, namespace: "external" } : undefined,
      );
      build.onLoad({ filter: /./, namespace: "external" }, ({ path }) => ({
        contents: `module.exports = __load(${JSON.stringify(path)});`,
      }));
    },
  };
}

function onlyEntryIsMain(entry: string): Plugin {
  const MAIN = "import.meta.main";
  return {
    name: "only-entry-is-main",
    setup(build) {
      build.onLoad({ filter: /\.[cm]?[jt]sx?$/, namespace: "file" }, async ({ path }) => {
        const source = path === entry ? await readFile(path, "utf8") : "";
        // Padded, so that no column moves.
        return source.includes(MAIN)
          ? { contents: source.replaceAll(MAIN, "true".padEnd(MAIN.length)), loader: "default" }
          : undefined;
      });
    },
  };
}

function toProblem({ text, location }: Message): Problem {
  return { text, at: location ? { ...location, column: location.column + 1 } : undefined };
}
