import { existsSync } from "node:fs";
import { join } from "node:path";
import { errorMessage, UserError } from "../../../errors.ts";
import { MB } from "../../../lambda/limits.ts";
import { readText } from "../../../project/text-file.ts";
import { shown } from "../../../system/paths.ts";
import type { Lockfile } from "./lockfile.ts";

const MAX_BYTES = 64 * MB;

const FORMATS: Record<string, () => Promise<{ parse(text: string, file: string): Lockfile }>> = {
  "npm-shrinkwrap.json": () => import("./npm.ts"),
  "package-lock.json": () => import("./npm.ts"),
  "pnpm-lock.yaml": () => import("./pnpm.ts"),
  "yarn.lock": () => import("./yarn.ts"),
  "bun.lock": () => import("./bun.ts"),
};

/** The lockfile in `folder`. Of several, it is the one of the `packageManager` that is named. */
export async function findLockfile(
  folder: string,
  packageManager = "",
): Promise<Lockfile | undefined> {
  const present = Object.keys(FORMATS).filter((name) => existsSync(join(folder, name)));
  const [manager = ""] = packageManager.split("@");
  const name = present.find((candidate) => manager && candidate.startsWith(manager)) ?? present[0];
  if (!name && existsSync(join(folder, "bun.lockb"))) {
    throw new UserError(
      "unsupported-lockfile",
      `${shown(join(folder, "bun.lockb"))} is in Bun's old, binary format.`,
      "Run: bun install --save-text-lockfile",
    );
  }
  const load = FORMATS[name ?? ""];
  if (!name || !load) return undefined;

  const file = join(folder, name);
  const [text, { parse }] = await Promise.all([readText(file, MAX_BYTES), load()]);
  try {
    return parse(text, file);
  } catch (error) {
    if (error instanceof UserError) throw error;
    const [reason] = errorMessage(error).split("\n");
    throw new UserError(
      "unsupported-lockfile",
      `${shown(file)} cannot be read: ${reason}`,
      "Have a current version of your package manager write it again.",
    );
  }
}
