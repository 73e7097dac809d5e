import { existsSync, readdirSync, readFileSync, realpathSync } from "node:fs";
import { join, resolve } from "node:path";
import { tryReadElf } from "../../check/elf.ts";
import { UserError } from "../../errors.ts";
import { ancestors, isWithin, shown } from "../../system/paths.ts";
import { diskEntry } from "../../zip/entry.ts";
import type { BuildContext, ConfigOf } from "../builder.ts";

const SHIP_BESIDE =
  'List the package in "build.external" and ship it in nodejs/node_modules, of this layer or a dependency layer.';

/**
 * Stops a build whose bundle would fail at run time for want of a native addon. `inputs` are the
 * bundled files, from the layer's folder.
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
  const isOptional = (folder = ""): boolean => config.optionalAddons.includes(packageName(folder));

  for (const addon of imported.filter((file) => !isOptional(packageFolder(file)))) {
    if (config.with !== "bun") {
      throw refusal(`${shown(addon)} is a native addon, which "${config.with}" cannot embed.`);
    }
    const elf = tryReadElf(diskEntry("", addon));
    if (elf?.architecture !== target) {
      const built = elf ? `for ${elf.machine}` : "for another system";
      throw refusal(
        `${shown(addon)} is a native addon ${built}, so it cannot be embedded for Linux ${target}.`,
      );
    }
  }

  for (const folder of new Set(files.map(packageFolder))) {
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

function packageFolder(file: string): string | undefined {
  return /^.*[\\/]node_modules[\\/](@[^\\/]+[\\/])?[^\\/]+/.exec(file)?.[0];
}

function packageName(folder: string): string {
  return folder.replace(/^.*[\\/]node_modules[\\/]/, "").replace("\\", "/");
}

/** The installed ones that are tied to a CPU: the way packages ship a binary for each platform. */
function optionalDependencies(folder: string): string[] {
  return Object.keys(manifest(folder).optionalDependencies ?? {}).flatMap((name) => {
    const found = ancestors(folder)
      .map((above) => join(above, "node_modules", name))
      .find((candidate) => existsSync(candidate));
    return found && manifest(found).cpu ? [realpathSync(found)] : [];
  });
}

function manifest(folder: string): { optionalDependencies?: object; cpu?: string[] } {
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
