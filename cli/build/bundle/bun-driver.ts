// This file runs in Bun, not Node, because Bun supports plugins only in its JavaScript API.
import { createHash } from "node:crypto";
import { createRequire } from "node:module";
import { dirname } from "node:path";
import { externalsPlugin } from "./externals.ts";
import { optionalAddonsPlugin } from "./optional-addons.ts";
import type { Problem } from "./problems.ts";
import { sdkPlugin } from "./sdk-plugin.ts";
import type { Inputs } from "./sources.ts";
import type { Bundled } from "./unbundled.ts";
import { type Engine, type Unbundled, unbundledPlugin } from "./unbundled-plugin.ts";

export interface BunJob {
  packageRoot: string;
  entry: string;
  external: string[];
  optionalAddons: string[];
  unbundled: Unbundled;
  /** The way from the executable's folder to the layer's root. */
  toLayerRoot: string;
  /** Without it, the program is only bundled, to learn its digest. */
  compile?: Record<string, unknown>;
  bytecode?: boolean;
  tsconfig?: string;
}

export interface BunResult extends Bundled {
  problems: Problem[];
  digest: string;
}

declare const Bun: {
  stdin: { json(): Promise<BunJob> };
  resolveSync(specifier: string, folder: string): string;
  build(options: object): Promise<{
    logs: { level: string; message: string; position: Problem["at"] | null }[];
    outputs: Blob[];
    metafile?: { inputs: Inputs };
  }>;
};

/**
 * Bun can `require` ES modules too, but an import must first be resolved by the rules for imports.
 */
function loadFromLayers(specifier: string, isImport: boolean): string {
  const path = isImport
    ? `Bun.resolveSync(${specifier}, from)`
    : `import.meta.require.resolve(${specifier}, { paths: [from] })`;
  return `import.meta.require(${path})`;
}

const job = await Bun.stdin.json();
const engine: Engine = {
  layerRoot: `process.execPath, "..", ${JSON.stringify(job.toLayerRoot)}`,
  require: "import.meta.require",
  loadsTypeScript: true,
  resolve: (specifier, importer, isImport) =>
    isImport
      ? Bun.resolveSync(specifier, dirname(importer))
      : createRequire(importer).resolve(specifier),
};
const unplaced = {};
const options = {
  entrypoints: [job.entry],
  target: "bun",
  format: "esm",
  sourcemap: "linked",
  // By default Bun puts the build machine's paths and its NODE_ENV into the output.
  define: {
    __dirname: "import.meta.dir",
    __filename: "import.meta.path",
    "require.resolve": "import.meta.require.resolve",
    "process.env.NODE_ENV": "Bun.env.NODE_ENV",
  },
  plugins: [
    sdkPlugin(job.packageRoot),
    externalsPlugin(job.external, loadFromLayers),
    unbundledPlugin(job.unbundled, engine, unplaced),
    optionalAddonsPlugin(job.optionalAddons),
  ],
  throw: false,
};
const { compile, bytecode = false, tsconfig } = job;
const compiled = compile && (await Bun.build({ ...options, compile, bytecode, tsconfig }));
const { logs, outputs, metafile } = await Bun.build({ ...options, metafile: true });

const hash = createHash("sha256");
for (const output of outputs) hash.update(new Uint8Array(await output.arrayBuffer()));

const result: BunResult = {
  problems: (compiled?.logs ?? logs)
    .filter(({ level }) => level === "error")
    .map(({ message, position }) => ({
      text: message,
      at: position ? { ...position } : undefined,
    })),
  digest: hash.digest("hex"),
  inputs: metafile?.inputs ?? {},
  unplaced,
};
// The result is the last line of stdout, because the program's macros may print too.
process.stdout.write(`\n${JSON.stringify(result)}`);
