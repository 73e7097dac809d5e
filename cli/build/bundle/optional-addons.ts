import type { Plugin } from "esbuild";

const THROW = `throw Object.assign(new Error("This addon is not in the layer."), { code: "MODULE_NOT_FOUND" });`;

/**
 * An esbuild and Bun plugin that makes these packages' addons fail to load, as if they were never
 * built.
 */
export function optionalAddonsPlugin(packages: readonly string[]): Plugin {
  const isOptional = (importer: string): boolean =>
    packages.some((name) => importer.replaceAll("\\", "/").includes(`/node_modules/${name}/`));
  return {
    name: "layerkit-optional-addons",
    setup(build) {
      build.onResolve({ filter: /\.node$/ }, ({ importer }) =>
        isOptional(importer) ? { path: "addon", namespace: "missing" } : undefined,
      );
      build.onLoad({ filter: /./, namespace: "missing" }, () => ({
        contents: `module.exports = {}; ${THROW}`,
        loader: "js",
      }));
    },
  };
}
