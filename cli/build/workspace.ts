import { existsSync } from "node:fs";
import { join } from "node:path";
import picomatch from "picomatch";
import { errorMessage, UsageError } from "../errors.ts";
import { parseJsonc } from "../project/jsonc.ts";
import { readText } from "../project/text-file.ts";
import { ancestors, relativePosix, shown } from "../system/paths.ts";

export interface Manifest {
  name?: string;
  version?: string;
  dependencies?: Record<string, string>;
  devDependencies?: Record<string, string>;
  optionalDependencies?: Record<string, string>;
  workspaces?: string[] | { packages?: string[] };
  cpu?: string[];
}

/** The folder's package.json; empty if it has none. */
export async function readManifest(folder: string): Promise<Manifest> {
  const file = join(folder, "package.json");
  return existsSync(file) ? Object(parseJsonc(await readText(file), shown(file)).value) : {};
}

/** The root of the npm, pnpm, Yarn or Bun workspace that `folder` is a member of. */
export async function findWorkspaceRoot(folder: string): Promise<string | undefined> {
  for (const root of ancestors(folder).slice(1)) {
    const globs = (await memberGlobs(root)).map((glob) => glob.replace(/^\.\/|\/$/g, "") || ".");
    const ignore = globs.filter((glob) => glob.startsWith("!")).map((glob) => glob.slice(1));
    const isMember = picomatch(
      globs.filter((glob) => !glob.startsWith("!")),
      { ignore },
    );
    if (isMember(relativePosix(root, folder))) return root;
  }
  return undefined;
}

async function memberGlobs(root: string): Promise<string[]> {
  const pnpmFile = join(root, "pnpm-workspace.yaml");
  if (existsSync(pnpmFile)) {
    const { parse } = await import("yaml");
    try {
      return parse(await readText(pnpmFile))?.packages ?? [];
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
