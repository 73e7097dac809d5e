import { readFileSync, statSync } from "node:fs";
import { createRequire, isBuiltin } from "node:module";
import { resolve } from "node:path";
import { isListed } from "./externals.ts";

/** What esbuild and Bun say of the files that they bundled. Paths start at the layer's folder. */
export type Inputs = Record<string, { imports: { path: string }[] }>;

/** A file that is in the bundle. */
export interface Source {
  file: string;
  /** Empty if it is not JavaScript or TypeScript. */
  code: string;
  /** The files that it imports. */
  imports: string[];
}

export function readSources(inputs: Inputs, layerFolder: string): Source[] {
  return Object.entries(inputs).flatMap(([input, { imports }]) => {
    const file = resolve(layerFolder, input);
    if (kindOf(file) !== "file") return [];
    const code = /\.[cm]?[jt]sx?$/.test(file) ? readFileSync(file, "utf8") : "";
    return [{ file, code, imports: imports.map(({ path }) => resolve(layerFolder, path)) }];
  });
}

/** Any text may be given, also one that the system refuses as a path. */
export function kindOf(path: string): "file" | "folder" | undefined {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    return stats && (stats.isDirectory() ? "folder" : "file");
  } catch {
    return undefined;
  }
}

/** Bundlers do not follow a `require` that was made by `createRequire`. */
export function requiredAtRunTime(source: Source, external: readonly string[]): string[] {
  if (!source.code.includes("createRequire")) return [];
  const calls = /(?:require\w*(?:\$\d+)?|createRequire\([^()]*\))\(\s*["']([^"']+)["']\s*\)/gi;
  return filesNamedBy(calls, source, external);
}

/** The files whose paths the code asks `require.resolve` or `import.meta.resolve` for. */
export function resolvedAtRunTime(source: Source, external: readonly string[]): string[] {
  if (!source.code.includes(".resolve(")) return [];
  const calls =
    /(?:require\w*|createRequire\([^()]*\)|import\.meta)\.resolve\(\s*["'`]([^"'`]+)["'`]\s*\)/gi;
  return filesNamedBy(calls, source, external);
}

function filesNamedBy(
  calls: RegExp,
  { file, code }: Source,
  external: readonly string[],
): string[] {
  return [...code.matchAll(calls)].flatMap(([, specifier = ""]) => {
    try {
      return isBuiltin(specifier) || isListed(specifier, external)
        ? []
        : [createRequire(file).resolve(specifier)];
    } catch {
      return [];
    }
  });
}
