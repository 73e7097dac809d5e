import { mkdir, readFile, stat, writeFile } from "node:fs/promises";
import { dirname } from "node:path";
import { hashFile, sha256 } from "../system/hash.ts";
import { cachePath } from "./kinds.ts";

/**
 * The lowest timestamp resolution of any file system. Two writes within it may get the same time.
 */
export const SETTLED_MS = 2000;

/**
 * Whether a file has this hash, in base64. Hashing two zips took a third of a build with nothing to
 * do. So a match is stored with the file's ctime, which every write changes and no program can set.
 */
export async function hasHash(file: string, hash: string): Promise<boolean> {
  const { dev, ino, size, ctimeMs } = await stat(file);
  const note = cachePath(`hashes/${sha256(file).slice(0, 32)}`);
  const facts = JSON.stringify([dev, ino, size, ctimeMs, hash]);
  if (facts === (await readFile(note, "utf8").catch(() => ""))) return true;

  const isSettled = Date.now() - ctimeMs > SETTLED_MS;
  if ((await hashFile(file, "base64")) !== hash) return false;
  if (isSettled)
    await mkdir(dirname(note), { recursive: true })
      .then(() => writeFile(note, facts))
      .catch(() => {});
  return true;
}
