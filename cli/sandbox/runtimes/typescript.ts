import { existsSync } from "node:fs";
import { cp, writeFile } from "node:fs/promises";
import { basename, join, resolve } from "node:path";
import type { BuildFailure, BuildOptions } from "esbuild";
import { UserError } from "../../errors.ts";
import type { Reporter } from "../../reporter.ts";
import { displayPath } from "../../system/paths.ts";
import { readZip } from "../../zip/read.ts";
import type { HandlerBundle, Settings } from "../settings.ts";
import { sayOnce } from "./say-once.ts";
import { layerPackages } from "./search-paths.ts";

const JAVASCRIPT = [".js", ".mjs", ".cjs"];
const TYPESCRIPT = [".ts", ".mts", ".cts", ".tsx"];
const MAX_SHOWN = 5;

/** For the CommonJS packages in the bundle. */
const AS_MODULE: BuildOptions = {
  format: "esm",
  banner: {
    js: 'import { createRequire as __requireFrom } from "node:module"; const require = __requireFrom(import.meta.url);',
  },
  define: { __dirname: "import.meta.dirname", __filename: "import.meta.filename" },
};

/** Bundles a handler that is only there as TypeScript, which AWS's Node runtimes cannot load. */
export async function bundleTypeScript(
  { runtime, handler, functionFolder, zips }: Settings,
  reporter: Reporter,
): Promise<HandlerBundle | undefined> {
  const stem = handler.replace(/\.[^/]*$/, "");
  const exists = (ending: string): boolean => existsSync(join(functionFolder, stem + ending));
  const ending = TYPESCRIPT.find(exists);
  // The runtime refuses a handler with "..", and one with an absolute path is not the function's.
  if (runtime.family !== "nodejs" || /^\/|\.\./.test(handler)) return undefined;
  if (!ending || JAVASCRIPT.some(exists)) return undefined;

  const source = join(functionFolder, stem + ending);
  const layers = (await Promise.all(zips.map(readZip))).flat();
  const { build } = await import("esbuild");
  async function bundle(path: string, options: BuildOptions) {
    const { outputFiles, metafile } = await build({
      ...options,
      entryPoints: [source],
      absWorkingDir: functionFolder,
      outfile: path,
      bundle: true,
      platform: "node",
      target: `node${runtime.version}`,
      external: [...layerPackages(runtime, layers).keys(), "/opt/*", "@aws-sdk/*"],
      sourcemap: "inline",
      sourcesContent: false,
      write: false,
      metafile: true,
      logLevel: "silent",
    }).catch((failure) => {
      throw failure.errors ? compileError(failure, functionFolder) : failure;
    });
    const entry = Object.values(metafile.outputs)[0]?.entryPoint ?? "";
    const inputs = Object.keys(metafile.inputs).filter((file) => !file.includes("node_modules/"));
    return {
      path,
      code: outputFiles[0]?.text ?? "",
      sources: inputs.map((file) => resolve(functionFolder, file)),
      isCommonJs: ending === ".cts" || metafile.inputs[entry]?.format === "cjs",
    };
  }

  const module = await bundle(`${stem}.mjs`, AS_MODULE);
  const { path, code, sources } = module.isCommonJs
    ? await bundle(`${stem}.cjs`, { format: "cjs" })
    : module;
  const note = `Bundled ${displayPath(source)} for this run, without the layers' packages and the AWS SDK. Lambda does not run TypeScript, so bundle it to deploy too.`;
  sayOnce(reporter, "note", note);
  return { path, code, sources };
}

function compileError({ errors }: BuildFailure, folder: string): UserError {
  const lines = errors.slice(0, MAX_SHOWN).map(({ text, location: at }) => {
    return at
      ? `${displayPath(resolve(folder, at.file))}:${at.line}:${at.column + 1}: ${text}`
      : text;
  });
  const fix = errors.some(({ text }) => /^(Could not resolve|No loader)/.test(text))
    ? "Correct the import, install the package, or run with a layer that has it. A native package must come from a layer."
    : "Correct the source and run again.";
  return new UserError("compile", lines.join("\n"), fix);
}

/** The folder for /var/task: the function's own, or a copy at `place` with its bundle added. */
export async function taskFolder(
  { functionFolder, bundle }: Settings,
  place: string,
): Promise<string> {
  if (!bundle) return functionFolder;
  // Its packages are in the bundle. Its other files stay, since the code may read them.
  const filter = (path: string): boolean =>
    path === functionFolder || !/^(node_modules|\.git)$/.test(basename(path));
  await cp(functionFolder, place, { recursive: true, verbatimSymlinks: true, filter });
  await writeFile(join(place, bundle.path), bundle.code);
  return place;
}
