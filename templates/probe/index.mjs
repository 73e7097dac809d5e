// The function with which `layerkit test` loads one package. Each load has a process of its own.

import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";

const require = createRequire(import.meta.url);

export async function handler({ modules, ways = ["require", "import"] }) {
  const errors = [];
  let cost;
  for (const name of modules) {
    for (const [way, load] of waysToLoad(name)) {
      if (!ways.includes(way)) continue;
      const [started, before] = [performance.now(), process.memoryUsage.rss()];
      try {
        await load();
        cost ??= { ms: performance.now() - started, bytes: process.memoryUsage.rss() - before };
      } catch (error) {
        errors.push(`${way}: ${describe(error)}`);
      }
    }
  }
  return { ...cost, loaded: cost !== undefined, errors };
}

/** `require` does not take an ES module on Lambda, and `import` does not take JSON or an addon. */
function waysToLoad(name) {
  let file = "";
  try {
    file = require.resolve(name);
  } catch {
    // Loading it tells why.
  }
  return [
    ...(isEsModule(file) ? [] : [["require", () => require(name)]]),
    ...(/\.(json|node)$/.test(file) ? [] : [["import", () => import(name)]]),
  ];
}

function isEsModule(file) {
  if (!file.endsWith(".js")) return file.endsWith(".mjs");
  for (let folder = dirname(file); folder !== dirname(folder); folder = dirname(folder)) {
    const manifest = join(folder, "package.json");
    if (existsSync(manifest)) return require(manifest).type === "module";
  }
  return false;
}

function describe(error) {
  const text = error instanceof Error ? `${error.name}: ${error.message}` : String(error);
  return error?.cause ? `${text}\n${describe(error.cause)}` : text;
}
