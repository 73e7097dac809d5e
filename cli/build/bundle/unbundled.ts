import { UsageError, UserError } from "../../errors.ts";
import { unbundledFolder } from "../../project/names.ts";
import type { Reporter } from "../../reporter.ts";
import { displayPath, isWithin, relativePosix } from "../../system/paths.ts";
import type { BuildContext, ConfigOf, Recipe } from "../builder.ts";
import { checkAddons } from "./addons.ts";
import { isListed } from "./externals.ts";
import { findInstalled, installedFolder, installedName } from "./installed.ts";
import { namedTransports } from "./pino.ts";
import { findSideFile } from "./side-files.ts";
import { type Inputs, readSources, type Source } from "./sources.ts";
import type { Unbundled } from "./unbundled-plugin.ts";
import type { WholePackages } from "./whole-packages.ts";

export type BundlingConfig = ConfigOf<"bun" | "node-sea" | "deno" | "script">;

/** What one run of a bundler found. */
export interface Bundled {
  inputs: Inputs;
  /** The folders and names of listed packages that it met, and that have no place in the zip yet. */
  unplaced: Record<string, string>;
}

interface Candidate {
  name: string;
  folder: string;
  reason: string;
}

const NOTHING: WholePackages = { places: {}, key: async () => null, make: async () => [] };

/** The builds for both architectures would say the same. */
const said = new WeakMap<Reporter, Set<string>>();

/**
 * Bundles a program, without the packages that must be shipped whole: those in `build.unbundled`,
 * and those that plainly need their own files. When `bundle` reveals more of them, it runs again.
 */
export async function bundleWithPackages<Result extends Bundled>(
  config: BundlingConfig,
  context: BuildContext,
  bundle: (unbundled: Unbundled) => Promise<Result>,
): Promise<{ result: Result; unbundled: Unbundled; packages: Pick<Recipe, "key" | "make"> }> {
  const { layer } = context;
  const names = config.unbundled.filter((name) => !name.startsWith("!"));
  const root = unbundledFolder(layer.name);
  /** The name of each package to ship, by its folder. */
  let wanted = new Map<string, string>();
  let whole = NOTHING;
  const seen = new Map<string, Source>();
  /** Why a package that needs its own files is bundled all the same, by its folder. */
  const obstacles = new Map<string, string>();

  async function ship(more: (readonly [string, string])[]): Promise<void> {
    if (more.length === 0) return;
    const all = new Map([...wanted, ...more]);
    const { planPackages } = await import("./whole-packages.ts");
    whole = await planPackages(all, [...seen.values()], root, config, context);
    wanted = all;
  }

  async function tryToShip({ name, folder, reason }: Candidate): Promise<void> {
    if (whole.places[folder] || obstacles.has(folder)) return;
    try {
      if (config.with === "bun" && config.aot)
        obstacles.set(folder, 'With "aot", no package can be shipped whole.');
      else await ship([[folder, name]]);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      obstacles.set(folder, `It cannot be shipped whole: ${error.message}`);
    }
    if (whole.places[folder])
      sayOnce(`${layer.name} ships ${name} whole, outside its bundle: ${reason}.`, context);
  }

  await ship(
    names.flatMap((name) => {
      const folder = findInstalled(name, layer.folder);
      return folder ? [[folder, name] as const] : [];
    }),
  );
  for (;;) {
    const before = whole;
    const unbundled = { names, root, places: whole.places };
    const result = await bundle(unbundled);
    const sources = readSources(result.inputs, layer.folder);
    for (const source of sources) if (!seen.has(source.file)) seen.set(source.file, source);
    const needs = sideFilesOf(sources, config);

    await ship(Object.entries(result.unplaced));
    for (const candidate of readersIn(needs)) await tryToShip(candidate);
    if (isShipped("pino", whole))
      for (const candidate of transportsIn(sources, config)) await tryToShip(candidate);
    if (whole !== before) continue;

    const absent = names.find((name) => !isShipped(name, whole));
    if (absent) throw notInstalled(absent, context);
    checkAddons(sources, config, context);
    for (const [file, path] of needs) warnOfSideFile(file, path, obstacles, context);
    return { result, unbundled, packages: { key: await whole.key(), make: whole.make } };
  }
}

function isShipped(name: string, { places }: WholePackages): boolean {
  return Object.values(places).some((place) => place.endsWith(`node_modules/${name}`));
}

/** Each bundled file that looks for another at run time, and that other file. */
function sideFilesOf(sources: readonly Source[], config: BundlingConfig): [string, string][] {
  return sources
    .flatMap((source): [string, string][] => {
      const folder = installedFolder(source.file);
      if (folder && config.unbundled.includes(`!${installedName(folder)}`)) return [];
      const path = findSideFile(source, config.external);
      return path ? [[source.file, path]] : [];
    })
    .sort(([a], [b]) => (a < b ? -1 : 1));
}

function readersIn(needs: readonly [string, string][]): Candidate[] {
  return needs.flatMap(([file, path]) => {
    const folder = installedFolder(file);
    if (!folder) return [];
    const shown = isWithin(folder, path) ? relativePosix(folder, path) : displayPath(path);
    return [{ name: installedName(folder), folder, reason: `it reads ${shown} at run time` }];
  });
}

function transportsIn(sources: readonly Source[], config: BundlingConfig): Candidate[] {
  return sources
    .flatMap(namedTransports)
    .filter(([name]) => !isListed(name, config.external) && !config.unbundled.includes(`!${name}`))
    .map(([name, folder]) => ({ name, folder, reason: "pino loads it as a transport" }));
}

/** The code may never run, so this is not an error. */
function warnOfSideFile(
  file: string,
  path: string,
  obstacles: ReadonlyMap<string, string>,
  { reporter }: BuildContext,
): void {
  const fix =
    obstacles.get(installedFolder(file) ?? "") ??
    'Import it, or ship it with "files" and read it from /opt. If the code is in a package, list that in "build.unbundled".';
  reporter.warn(
    `${displayPath(file)} looks for ${displayPath(path)} at run time, which a bundle does not hold. ${fix}`,
  );
}

function notInstalled(name: string, { layer }: BuildContext): UserError {
  return new UsageError(
    "invalid-config",
    `build.unbundled of ${layer.name} names "${name}", which is not installed.`,
    "Add it to the layer's package.json, or correct the name.",
  );
}

function sayOnce(message: string, { reporter }: BuildContext): void {
  const messages = said.get(reporter) ?? new Set();
  if (!messages.has(message)) reporter.note(message);
  said.set(reporter, messages.add(message));
}
