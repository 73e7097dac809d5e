import { existsSync } from "node:fs";
import { join } from "node:path";
import { errorMessage, UserError } from "../../../errors.ts";
import { MB } from "../../../lambda/limits.ts";
import { detectManager, type PackageManager } from "../../../package-managers/managers.ts";
import { readText } from "../../../project/text-file.ts";
import { displayPath } from "../../../system/paths.ts";
import type { Lockfile } from "./lockfile.ts";

const MAX_BYTES = 64 * MB;

type Reader = { parse(text: string, file: string): Lockfile };

const READERS: Record<PackageManager["name"], () => Promise<Reader>> = {
  npm: () => import("./npm.ts"),
  pnpm: () => import("./pnpm.ts"),
  yarn: () => import("./yarn.ts"),
  bun: () => import("./bun.ts"),
};

/** The lockfile in `folder`. If there are several, `packageManager` decides. */
export async function findLockfile(
  folder: string,
  packageManager = "",
): Promise<Lockfile | undefined> {
  const found = detectManager(folder, packageManager);
  if (!found && existsSync(join(folder, "bun.lockb"))) {
    throw new UserError(
      "unsupported-lockfile",
      `${displayPath(join(folder, "bun.lockb"))} is in Bun's old, binary format.`,
      "Run: bun install --save-text-lockfile",
    );
  }
  if (!found) return undefined;
  const { manager, lockfile: file } = found;
  const [text, { parse }] = await Promise.all([readText(file, MAX_BYTES), READERS[manager.name]()]);
  try {
    return parse(text, file);
  } catch (error) {
    if (error instanceof UserError) throw error;
    const [reason] = errorMessage(error).split("\n");
    throw new UserError(
      "unsupported-lockfile",
      `${displayPath(file)} cannot be read: ${reason}`,
      "Have a current version of your package manager write it again.",
    );
  }
}
