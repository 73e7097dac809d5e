import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { tryReadElf } from "../../binary/elf.ts";
import { UserError } from "../../errors.ts";
import { ancestors, displayPath, isWithin } from "../../system/paths.ts";
import { diskEntry } from "../../zip/disk-entry.ts";
import type { BuildContext, ConfigOf } from "../builder.ts";
import { findInstalled, installedFolder, installedManifest, installedName } from "./installed.ts";
import { requiredAtRunTime, type Source } from "./sources.ts";

const SHIP_BESIDE =
  'List the package in "build.unbundled", or in "build.external" if a layer has it in nodejs/node_modules.';

/** Stops a build whose bundle would fail at run time because a native addon is missing. */
export function checkAddons(
  sources: readonly Source[],
  config: ConfigOf<"bun" | "node-sea" | "deno" | "script">,
  { target }: BuildContext,
): void {
  const files = sources.map(({ file }) => file);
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

  const required = sources.flatMap((source) => requiredAtRunTime(source, config.external));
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

/** The folder of an installed package, or of a workspace package that is built as an addon. */
function packageFolder(file: string): string | undefined {
  const installed = installedFolder(file);
  const own = installed
    ? undefined
    : ancestors(file).find((folder) => existsSync(join(folder, "package.json")));
  return own && ["binding.gyp", "prebuilds"].some((name) => existsSync(join(own, name)))
    ? own
    : installed;
}

function packageName(folder: string): string {
  return installedManifest(folder).name ?? installedName(folder);
}

/**
 * The installed optional dependencies that have a `cpu` field. Packages ship their binaries that
 * way.
 */
function optionalDependencies(folder: string): string[] {
  return Object.keys(installedManifest(folder).optionalDependencies ?? {}).flatMap((name) => {
    const found = findInstalled(name, folder);
    return found && installedManifest(found).cpu ? [found] : [];
  });
}

function holdsAddon(folder: string): boolean {
  return readdirSync(folder, { withFileTypes: true }).some((item) =>
    item.isDirectory()
      ? item.name !== "node_modules" && holdsAddon(join(folder, item.name))
      : item.name.endsWith(".node") || item.name === "binding.gyp",
  );
}
