import type { Plugin } from "esbuild";

export function isListed(specifier: string, external: readonly string[]): boolean {
  return external.some((name) =>
    name.endsWith("*")
      ? specifier.startsWith(name.slice(0, -1))
      : `${specifier}/`.startsWith(`${name}/`),
  );
}

/**
 * An esbuild and Bun plugin that loads the `external` packages at run time, from the layers'
 * nodejs/node_modules. No engine looks there by default, and Lambda sets NODE_PATH only on its Node
 * runtimes. `load` returns the code that loads a package from the folder in the variable `from`.
 */
export function externalsPlugin(
  external: readonly string[],
  load: (specifier: string, isImport: boolean) => string,
): Plugin {
  return {
    name: "layerkit-externals",
    setup(build) {
      if (external.length === 0) return;
      build.onResolve({ filter: /^[^.]/ }, ({ path, kind }) => {
        const [, loaded] = /^layerkit-loaded:(.*)/.exec(path) ?? [];
        if (loaded) return { path: loaded, namespace: "loaded" };
        if (!isListed(path, external)) return undefined;
        return { path, namespace: kind === "require-call" ? "required" : "imported" };
      });
      for (const namespace of ["required", "loaded"]) {
        build.onLoad({ filter: /./, namespace }, ({ path }) => ({
          contents: `const from = (process.env.LAYERKIT_OPT ?? "/opt") + "/nodejs/";
module.exports = ${load(JSON.stringify(path), namespace === "loaded")};`,
          loader: "js",
        }));
      }
      // Re-export it. Otherwise a default import in a .mjs file gets the whole module object.
      build.onLoad({ filter: /./, namespace: "imported" }, ({ path }) => {
        const loaded = JSON.stringify(`layerkit-loaded:${path}`);
        return {
          contents: `export * from ${loaded}; export { default } from ${loaded};`,
          loader: "js",
        };
      });
    },
  };
}
