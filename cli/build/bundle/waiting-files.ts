import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import type { Metafile } from "esbuild";
import { UserError } from "../../errors.ts";
import { displayPath } from "../../system/paths.ts";

/**
 * The files that must be marked as ES modules, because they wait for a whole package. Under
 * `"type": "commonjs"`, esbuild takes a file with imports and no exports for CommonJS. It then writes
 * the `await` in a function that is not async, and reports nothing.
 */
export function waitingScripts({ inputs }: Metafile, layerFolder: string): string[] {
  const waiting = new Set(Object.keys(inputs).filter((id) => id.startsWith("unbundled:import(")));
  for (const id of waiting) {
    for (const [importer, { imports }] of Object.entries(inputs)) {
      if (imports.some(({ path, kind }) => path === id && kind === "import-statement"))
        waiting.add(importer);
    }
  }
  const files = [...waiting]
    .filter((id) => inputs[id]?.format === "cjs")
    .map((id) => resolve(layerFolder, id));
  const mixed = files.find((file) => /^\s*(module\.)?exports\b/m.test(readFileSync(file, "utf8")));
  if (!mixed) return files;
  throw new UserError(
    "compile",
    `${displayPath(mixed)} is CommonJS, so it cannot wait for the unbundled ES module that it imports.`,
    "Write `export` in place of `module.exports`.",
  );
}
