import { existsSync, readdirSync, readFileSync, realpathSync } from "node:fs";
import { createRequire, isBuiltin } from "node:module";
import { join, resolve } from "node:path";
import { tryReadElf } from "../../binary/elf.ts";
import { UserError } from "../../errors.ts";
import type { Manifest } from "../../package-managers/manifest.ts";
import { ancestors, displayPath, isWithin } from "../../system/paths.ts";
import { diskEntry } from "../../zip/disk-entry.ts";
import type { BuildContext, ConfigOf } from "../builder.ts";
import { isListed } from "./externals.ts";

const SHIP_BESIDE =
  'List the package in "build.external" and ship it in nodejs/node_modules, of this layer or a dependency layer.';

/**
 * Stops a build whose bundle would fail at run time because a native addon is missing. `inputs` are
 * the bundled files, relative to the layer's folder.
 */
export function checkAddons(
  inputs: readonly string[],
  config: ConfigOf<"bun" | "node-sea" | "deno" | "script">,
  { layer, target }: BuildContext,
): void {
  const files = inputs
    .map((input) => resolve(layer.folder, input))
    .filter((file) => existsSync(file));
  const imported = files.filter((file) => file.endsWith(".node"));
  const isOptional = (folder?: string): boolean =>
    folder !== undefined && config.optionalAddons.includes(packageName(folder));

  for (const addon of imported.filter((file) => !isOptional(packageFolder(file)))) {
    if (config.with !== "bun") {
      throw refusal(
        `${displayPath(addon)} is a native addon, which "${config.with}" cannot embed.`,
      );
    }
    const elf = tryReadElf(diskEntry("", addon));
    if (elf?.architecture !== target) {
      const built = elf ? `for ${elf.machine}` : "for another system";
      throw refusal(
        `${displayPath(addon)} is a native addon ${built}, so it cannot be embedded for Linux ${target}.`,
      );
    }
  }

  const required = files.flatMap((file) => requiredAtRunTime(file, config.external));
  const unseen = required.find(
    (file) => file.endsWith(".node") && !isOptional(packageFolder(file)),
  );
  if (unseen)
    throw refusal(
      `${displayPath(unseen)} is a native addon that is loaded through createRequire, so it cannot be embedded.`,
    );

  for (const folder of new Set([...files, ...required].map(packageFolder))) {
    if (!folder || isOptional(folder)) continue;
    const native = [folder, ...optionalDependencies(folder)].filter(holdsAddon);
    if (native.length === 0 || native.some((home) => imported.some((file) => isWithin(home, file))))
      continue;
    throw refusal(
      `${packageName(folder)} looks for its native addon at run time, so the addon cannot be embedded.`,
      ' If it works without the addon, list it in "build.optionalAddons".',
    );
  }
}

function refusal(message: string, more = ""): UserError {
  return new UserError("native-addon", message, SHIP_BESIDE + more);
}

/** Bundlers do not follow a `require` that was made by `createRequire`. */
function requiredAtRunTime(file: string, external: readonly string[]): string[] {
  const source = /\.[cm]?[jt]sx?$/.test(file) ? readFileSync(file, "utf8") : "";
  if (!source.includes("createRequire")) return [];
  return [
    ...source.matchAll(/(?:require\w*|createRequire\([^()]*\))\(\s*["']([^"']+)["']\s*\)/gi),
  ].flatMap(([, specifier = ""]) => {
    try {
      return isBuiltin(specifier) || isListed(specifier, external)
        ? []
        : [createRequire(file).resolve(specifier)];
    } catch {
      return [];
    }
  });
}

/** The folder of an installed package, or of a workspace package that is built as an addon. */
function packageFolder(file: string): string | undefined {
  const installed = /^.*[\\/]node_modules[\\/](@[^\\/]+[\\/])?[^\\/]+/.exec(file)?.[0];
  const own = installed
    ? undefined
    : ancestors(file).find((folder) => existsSync(join(folder, "package.json")));
  return own && ["binding.gyp", "prebuilds"].some((name) => existsSync(join(own, name)))
    ? own
    : installed;
}

function packageName(folder: string): string {
  return (
    manifest(folder).name ?? folder.replace(/^.*[\\/]node_modules[\\/]/, "").replace("\\", "/")
  );
}

/**
 * The installed optional dependencies that have a `cpu` field. Packages ship their binaries that
 * way.
 */
function optionalDependencies(folder: string): string[] {
  return Object.keys(manifest(folder).optionalDependencies ?? {}).flatMap((name) => {
    const found = ancestors(folder)
      .map((above) => join(above, "node_modules", name))
      .find((candidate) => existsSync(candidate));
    return found && manifest(found).cpu ? [realpathSync(found)] : [];
  });
}

function manifest(folder: string): Manifest {
  try {
    return JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
  } catch {
    return {};
  }
}

function holdsAddon(folder: string): boolean {
  return readdirSync(folder, { withFileTypes: true }).some((item) =>
    item.isDirectory()
      ? item.name !== "node_modules" && holdsAddon(join(folder, item.name))
      : item.name.endsWith(".node") || item.name === "binding.gyp",
  );
}
