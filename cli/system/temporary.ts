import { randomBytes } from "node:crypto";
import { rmSync } from "node:fs";
import { mkdir, readdir, rename, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import { onExit } from "signal-exit";
import { errorCode } from "../errors.ts";

const REMOVAL = { recursive: true, force: true, maxRetries: 3 };

/** A path that is removed on request, or if the process is told to stop before that. */
export interface Temporary {
  path: string;
  remove(): Promise<void>;
}

function temporaryPath(prefix: string): Temporary {
  const path = `${prefix}${process.pid}-${randomBytes(6).toString("hex")}.tmp`;
  // Runs last, after the child processes that may be writing there have been killed.
  const forget = onExit(() => rmSync(path, REMOVAL), { alwaysLast: true });
  return { path, remove: () => rm(path, REMOVAL).finally(forget) };
}

export async function temporaryFolder(parent: string = tmpdir()): Promise<Temporary> {
  const folder = temporaryPath(join(parent, "layerkit-"));
  await mkdir(folder.path, { mode: 0o700 });
  return folder;
}

export async function withTemporaryFolder<T>(
  work: (folder: string) => Promise<T>,
  parent?: string,
): Promise<T> {
  const folder = await temporaryFolder(parent);
  try {
    return await work(folder.path);
  } finally {
    await folder.remove();
  }
}

/**
 * Calls `write` with a temporary path, then renames that to `destination`, so a partial file is
 * never seen.
 */
export async function writeAtomically<T>(
  destination: string,
  write: (draft: string) => Promise<T>,
): Promise<T> {
  await mkdir(dirname(destination), { recursive: true });
  const draft = temporaryPath(join(dirname(destination), `.${basename(destination)}-`));
  try {
    const result = await write(draft.path);
    await rename(draft.path, destination);
    return result;
  } finally {
    await draft.remove();
  }
}

/** Removes the temporary files that a killed process left in `folder`. */
export async function removeAbandonedDrafts(folder: string): Promise<void> {
  for (const name of await readdir(folder).catch(() => [])) {
    const owner = /^\..+-(\d+)-[\da-f]{12}\.tmp$/.exec(name)?.[1];
    if (owner && !isRunning(Number(owner))) await rm(join(folder, name), REMOVAL);
  }
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return errorCode(error) === "EPERM";
  }
}
