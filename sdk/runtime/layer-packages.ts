import type Module from "node:module";
import { kindOf } from "./file-kind.ts";
import { restart } from "./restart.ts";

interface ResolveContext {
  parentURL?: string;
}
type Resolve = (specifier: string, context: ResolveContext) => unknown;

interface ModuleInternals {
  _initPaths(): void;
  registerHooks?(hooks: {
    resolve(specifier: string, context: ResolveContext, next: Resolve): unknown;
  }): void;
}

/**
 * Lets the function `require` and `import` packages from layers, as AWS's Node runtime does. Lambda
 * sets no NODE_PATH for a custom runtime, and Node ignores it for `import` in any case.
 */
export async function findPackagesInLayers(env: NodeJS.ProcessEnv): Promise<void> {
  const delimiter = process.platform === "win32" ? ";" : ":";
  const nodejs = `${env.LAYERKIT_OPT ?? "/opt"}/nodejs`;
  const major = Number.parseInt(process.versions.node, 10);
  const given = env.NODE_PATH?.split(delimiter) ?? [];
  const folders = [
    ...new Set([...given, `${nodejs}/node${major}/node_modules`, `${nodejs}/node_modules`]),
  ];
  const roots: string[] = [];
  for (const folder of folders)
    if (folder.endsWith("node_modules") && (await kindOf(folder))) roots.push(folder);
  if (roots.length === 0) return;

  env.NODE_PATH = folders.join(delimiter);
  // Bun takes NODE_PATH for both kinds of import, but reads it only as it starts.
  if (process.versions.bun && !roots.every((root) => given.includes(root))) await restart(env);
  // Deno's hooks differ from Node's, and are left to its layer.
  if (process.versions.bun || process.versions.deno) return;

  nodeModules()._initPaths();
  importFromFolders(roots);
}

function nodeModules(): typeof Module & ModuleInternals {
  return process.getBuiltinModule("node:module") as typeof Module & ModuleInternals;
}

/** Makes Node's `import` search these node_modules folders, after its usual ones. */
export function importFromFolders(roots: readonly string[]): void {
  if (roots.length === 0) return;
  const modules = nodeModules();
  const parents = roots.map(
    (root) => process.getBuiltinModule("node:url").pathToFileURL(root).href,
  );
  if (modules.registerHooks) {
    modules.registerHooks({
      resolve: (specifier, context, next) => resolveFrom(parents, specifier, context, next),
    });
  } else {
    modules.register(`data:text/javascript,${encodeURIComponent(asynchronousHook(parents))}`);
  }
}

/** Tries a package as if it were imported from beside each of `parents`, if the usual way fails. */
function resolveFrom(
  parents: string[],
  specifier: string,
  context: ResolveContext,
  next: Resolve,
): unknown {
  try {
    return next(specifier, context);
  } catch (error) {
    for (const parentURL of /^[./#]|:/.test(specifier) ? [] : parents) {
      try {
        return next(specifier, { ...context, parentURL });
      } catch {
        // The first error names the real importer.
      }
    }
    throw error;
  }
}

/** The same for Node before 22.15, whose hooks are modules that run on another thread. */
function asynchronousHook(parents: string[]): string {
  return `export const resolve = (specifier, context, next) =>
    next(specifier, context).catch(async (error) => {
      for (const parentURL of /^[./#]|:/.test(specifier) ? [] : ${JSON.stringify(parents)}) {
        try { return await next(specifier, { ...context, parentURL }); } catch {}
      }
      throw error;
    });`;
}
