import { readFileSync } from "node:fs";
import { isAbsolute, join, posix } from "node:path";
import type { Plugin } from "esbuild";

const NAMESPACE = "layerkit";

/**
 * An esbuild and Bun plugin that resolves `layerkit/*` to the SDK of the running layerkit. The
 * SDK's files get a namespace instead of paths, so that the output does not depend on where
 * layerkit is installed.
 */
export function sdkPlugin(packageRoot: string): Plugin {
  const folder = join(packageRoot, "lib", "sdk");
  const { exports } = JSON.parse(readFileSync(join(packageRoot, "package.json"), "utf8"));
  const modules = Object.keys(exports)
    .filter((key) => exports[key].default?.startsWith("./lib/sdk/"))
    .map((key) => `layerkit${key.slice(1)}`);

  return {
    name: "layerkit-sdk",
    setup(build) {
      build.onResolve({ filter: /^layerkit(\/|$)/ }, ({ path }) =>
        modules.includes(path)
          ? { path: `${path.slice("layerkit/".length)}.js`, namespace: NAMESPACE }
          : // Left to the bundler, which says where the import is.
            undefined,
      );
      // Only the SDK's files have relative paths. Bun before 1.5 omits the importer's namespace.
      build.onResolve({ filter: /^\./ }, ({ path, importer }) =>
        importer.endsWith(".js") && !isAbsolute(importer)
          ? { path: posix.join(posix.dirname(importer), path), namespace: NAMESPACE }
          : undefined,
      );
      build.onLoad({ filter: /./, namespace: NAMESPACE }, ({ path }) => ({
        contents: readFileSync(join(folder, path), "utf8"),
        loader: "js",
      }));
    },
  };
}
