import { randomBytes } from "node:crypto";
import { readlinkSync, rmSync } from "node:fs";
import { lstat, mkdir, readdir, rename, rm } from "node:fs/promises";
import { hostname, tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { onExit } from "signal-exit";
import { errorCode } from "../errors.ts";
import { asFullDiskError } from "./full-disk.ts";
import { sha256 } from "./hash.ts";

// Without `maxRetries`: Node repeats those at every level of a tree, which can take many minutes.
const REMOVAL = { recursive: true, force: true };
const RETRY_MS = [100, 200, 400, 800];
const IN_USE = ["EBUSY", "ENOTEMPTY", "EPERM", "EMFILE", "ENFILE"];
const WEEK_MS = 7 * 24 * 60 * 60_000;

/** Containers may share a temporary folder, and a process id means nothing outside its own. */
const MACHINE = sha256(hostname() + processNamespace()).slice(0, 4);

function processNamespace(): string {
  try {
    return readlinkSync("/proc/self/ns/pid");
  } catch {
    return "";
  }
}

/** A path that is removed on request, or if the process is told to stop before that. */
export interface Temporary {
  path: string;
  remove(): Promise<void>;
}

function temporaryPath(prefix: string): Temporary {
  const path = `${prefix}${process.pid}-${MACHINE}${randomBytes(4).toString("hex")}.tmp`;
  // Runs last, after the child processes that may be writing there have been killed.
  const forget = onExit(() => removeAtExit(path), { alwaysLast: true });
  return { path, remove: () => remove(path).finally(forget) };
}

/** A process that has just been killed may write there, or hold its files, a little longer. */
async function remove(path: string, waits: readonly number[] = RETRY_MS): Promise<void> {
  try {
    await rm(path, REMOVAL);
  } catch (error) {
    const [wait, ...later] = waits;
    if (!isInUse(error)) throw error;
    if (wait) return sleep(wait).then(() => remove(path, later));
    // On Windows any program may hold a file open, such as a virus scanner. Our work is still done.
    if (process.platform !== "win32") throw error;
  }
}

function removeAtExit(path: string): void {
  for (const wait of RETRY_MS) {
    try {
      rmSync(path, REMOVAL);
      return;
    } catch (error) {
      if (!isInUse(error)) throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, wait);
    }
  }
}

const isInUse = (error: unknown): boolean => IN_USE.includes(errorCode(error) ?? "");

/** Each parent is searched for abandoned folders once in a run. */
const cleared = new Map<string, Promise<void>>();

export async function temporaryFolder(parent: string = tmpdir()): Promise<Temporary> {
  if (!cleared.has(parent)) cleared.set(parent, removeAbandonedFolders(parent));
  await cleared.get(parent);
  const folder = temporaryPath(join(parent, "layerkit-"));
  await mkdir(folder.path, { mode: 0o700 });
  return folder;
}

export async function withTemporaryFolder<T>(
  work: (folder: string) => Promise<T>,
  parent: string = tmpdir(),
): Promise<T> {
  const folder = await temporaryFolder(parent);
  try {
    return await work(folder.path);
  } catch (error) {
    throw (await asFullDiskError(error, parent)) ?? error;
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
    if (owner && !isRunning(Number(owner))) await remove(join(folder, name));
  }
}

/** Removes the folders that this user's killed processes left in `parent`. */
async function removeAbandonedFolders(parent: string): Promise<void> {
  for (const name of await readdir(parent).catch(() => [])) {
    const [, owner, machine] = /^layerkit-(\d+)-([\da-f]{4})[\da-f]{8}\.tmp$/.exec(name) ?? [];
    if (!owner || isRunning(Number(owner))) continue;
    const path = join(parent, name);
    try {
      const { uid, mtimeMs } = await lstat(path);
      const isAbandoned = machine === MACHINE || Date.now() - mtimeMs > WEEK_MS;
      if (isAbandoned && uid === (process.getuid?.() ?? uid)) await rm(path, REMOVAL);
    } catch {
      // Another run may be removing it too. Either way, it is no reason to fail this one.
    }
  }
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return errorCode(error) === "EPERM";
  }
}
