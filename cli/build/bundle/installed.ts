import { existsSync, readFileSync, realpathSync } from "node:fs";
import { join } from "node:path";
import type { Manifest } from "../../package-managers/manifest.ts";
import { ancestors } from "../../system/paths.ts";

/** The folder of the package in node_modules that holds `file`. */
export function installedFolder(file: string): string | undefined {
  return /^.*[\\/]node_modules[\\/](@[^\\/]+[\\/])?[^\\/]+/.exec(file)?.[0];
}

/** The name that a folder in node_modules is imported by. */
export function installedName(folder: string): string {
  return folder.replace(/^.*[\\/]node_modules[\\/]/, "").replace("\\", "/");
}

/** `@scope/name` for `@scope/name/file.js`. */
export function nameIn(specifier: string): string {
  return specifier.split("/", specifier.startsWith("@") ? 2 : 1).join("/");
}

/** The real folder of the package that code in the folder `from` gets for `name`. */
export function findInstalled(name: string, from: string): string | undefined {
  const found = ancestors(from)
    .map((above) => join(above, "node_modules", name))
    .find((candidate) => existsSync(candidate));
  return found && realpathSync(found);
}

/** Empty if the folder has no package.json that can be read. */
export function installedManifest(folder: string): Manifest & { type?: string } {
  try {
    return Object(JSON.parse(readFileSync(join(folder, "package.json"), "utf8")));
  } catch {
    return {};
  }
}
