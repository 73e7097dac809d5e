import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import picomatch from "picomatch";
import { errorMessage, UsageError } from "../errors.ts";
import { parseJsonc } from "../project/jsonc.ts";
import { readText } from "../project/text-file.ts";
import { ancestors, relativePosix, shown } from "../system/paths.ts";
import type { Declared, Platforms, Ranges } from "./npm/lockfiles/lockfile.ts";

export interface Manifest extends Declared, Platforms {
  name?: string;
  version?: string;
  devDependencies?: Ranges;
  scripts?: Record<string, string>;
  gypfile?: boolean;
  packageManager?: string;
  workspaces?: string[] | { packages?: string[] };
  /** Each package manager's way to replace a version. */
  overrides?: object;
  resolutions?: object;
  pnpm?: object;
}

/** The folder's package.json; empty if it has none. */
export async function readManifest(folder: string): Promise<Manifest> {
  const file = join(folder, "package.json");
  if (!existsSync(file)) return {};
  const given = Object.entries(Object(parseJsonc(await readText(file), shown(file)).value));
  const manifest = Object.fromEntries(given.filter(([, value]) => value !== null));
  for (const [key, value] of Object.entries(manifest)) {
    if (!/^(d|(dev|optional|peer)D)ependencies$/.test(key) || isRanges(value)) continue;
    throw new UsageError(
      "invalid-config",
      `${shown(file)}: "${key}" must give each package's version as text.`,
      'Write it like { "ms": "^2.1.3" }.',
    );
  }
  return manifest;
}

function isRanges(value: unknown): boolean {
  if (Array.isArray(value)) return value.length === 0;
  return (
    typeof value === "object" &&
    Object.values(value ?? {}).every((range) => typeof range === "string")
  );
}

/** The root of the npm, pnpm, Yarn or Bun workspace that `folder` is a member of. */
export async function findWorkspaceRoot(folder: string): Promise<string | undefined> {
  for (const root of ancestors(folder).slice(1)) {
    const { globs, ignore } = await memberPatterns(root);
    const isMember = picomatch(globs, { ignore });
    if (isMember(relativePosix(root, folder))) return root;
  }
  return undefined;
}

export interface Member {
  folder: string;
  version: string;
}

/** Each of the workspace's packages, by name. Empty if `root` is no workspace. */
export async function workspaceMembers(root: string): Promise<Map<string, Member>> {
  const { globs, ignore } = await memberPatterns(root);
  const members = new Map<string, Member>();
  if (globs.length === 0) return members;
  const { glob } = await import("tinyglobby");
  const options = { cwd: root, absolute: true, ignore: ["**/node_modules/**", ...ignore] };
  for (const file of (
    await glob(
      globs.map((pattern) => `${pattern}/package.json`),
      options,
    )
  ).sort()) {
    const { name, version = "0.0.0" } = await readManifest(dirname(file));
    if (name) members.set(name, { folder: dirname(file), version });
  }
  return members;
}

async function memberPatterns(root: string): Promise<{ globs: string[]; ignore: string[] }> {
  const all = (await memberGlobs(root)).map((glob) => glob.replace(/(?<=^!?)\.\/|\/$/g, "") || ".");
  const ignore = all.filter((glob) => glob.startsWith("!")).map((glob) => glob.slice(1));
  return { globs: all.filter((glob) => !glob.startsWith("!")), ignore };
}

async function memberGlobs(root: string): Promise<string[]> {
  const pnpmFile = join(root, "pnpm-workspace.yaml");
  if (existsSync(pnpmFile)) {
    const { default: yaml } = await import("yaml");
    try {
      return yaml.parse(await readText(pnpmFile))?.packages ?? [];
    } catch (error) {
      throw new UsageError(
        "invalid-config",
        `${shown(pnpmFile)}: ${errorMessage(error)}`,
        "Correct that file.",
      );
    }
  }
  const { workspaces = [] } = await readManifest(root);
  return Array.isArray(workspaces) ? workspaces : (workspaces.packages ?? []);
}
