import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import picomatch from "picomatch";
import { errorMessage, UsageError } from "../errors.ts";
import { readText } from "../project/text-file.ts";
import { ancestors, displayPath, relativePosix } from "../system/paths.ts";
import { readManifest } from "./manifest.ts";

// Not @manypkg/get-packages: it refuses a workspace in which any member has no name, and does not
// see an npm workspace that has no lockfile yet.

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
        `${displayPath(pnpmFile)}: ${errorMessage(error)}`,
        "Correct that file.",
      );
    }
  }
  const { workspaces = [] } = await readManifest(root);
  return Array.isArray(workspaces) ? workspaces : (workspaces.packages ?? []);
}
