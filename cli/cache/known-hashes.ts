import { mkdir, readFile, stat, writeFile } from "node:fs/promises";
import { dirname } from "node:path";
import { hashFile, sha256 } from "../system/hash.ts";
import { cachePath } from "./kinds.ts";

/** The coarsest step of any file system's clock. A second write within it might not show. */
const SETTLED_MS = 2000;

/**
 * Whether a file has this hash, in base64. Hashing two zips took a third of a build with nothing to
 * do, so a match is noted with the file's change time, which every write moves and nobody can set.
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
