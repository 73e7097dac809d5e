import Module, { isBuiltin } from "node:module";
import { delimiter } from "node:path";
import { pathToFileURL } from "node:url";
import { moduleResolve } from "import-meta-resolve";

interface Context {
  parentURL?: string;
  conditions?: string[];
}
type Next = (specifier: string, context: Context) => unknown;
type Hook = (specifier: string, context: Context, next: Next) => unknown;

interface Internals {
  _nodeModulePaths(from: string): string[];
  registerHooks(hooks: { resolve: Hook; load: Hook }): void;
}

const CONDITIONS = new Set(["deno", "node", "import"]);

/**
 * Finds packages as Lambda's Node does: in the function's node_modules, and then in layers. Deno
 * alone takes only those that a package.json lists, and knows nothing of NODE_PATH.
 */
export function resolveLikeNode(): void {
  const modules = Module as unknown as Internals;
  const layers = process.env.NODE_PATH?.split(delimiter).filter(Boolean) ?? [];
  const usualPaths = modules._nodeModulePaths;
  modules._nodeModulePaths = (from) => [...usualPaths(from), ...layers];

  modules.registerHooks({
    resolve(specifier, context, next) {
      const { parentURL, conditions } = context;
      const isPackage = !/^[./]|:/.test(specifier) && !isBuiltin(specifier);
      if (isPackage && parentURL?.startsWith("file:") && !conditions?.includes("require")) {
        for (const parent of [
          new URL(parentURL),
          ...layers.map((folder) => pathToFileURL(folder)),
        ]) {
          try {
            return { url: moduleResolve(specifier, parent, CONDITIONS).href, shortCircuit: true };
          } catch {
            // It may be in a later layer, or in Deno's import map.
          }
        }
      }
      return next(specifier, context);
    },
    // Without a load hook, Deno does not ask the other one about static imports.
    load: (url, context, next) => next(url, context),
  });
}
