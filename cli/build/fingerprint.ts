import { createHash } from "node:crypto";
import { join } from "node:path";
import { packageRoot } from "../installation.ts";
import { byPath, type Entry } from "../zip/entry.ts";
import { collect } from "./collect.ts";

const CHUNK_BYTES = 1 << 20;

/** A hash of content, never of times: an edit that keeps a file's size and date still shows. */
export function digestEntries(entries: readonly Entry[]): string {
  const hash = createHash("sha256");
  for (const entry of entries.toSorted(byPath)) {
    const detail = entry.type === "file" ? [entry.size, Boolean(entry.mode & 0o111)] : [];
    hash.update(JSON.stringify([entry.path, entry.type === "link" ? entry.target : null, detail]));
    if (entry.type !== "file") continue;
    for (let at = 0; at < entry.size; at += CHUNK_BYTES)
      hash.update(entry.read(at, at + CHUNK_BYTES));
  }
  return hash.digest("hex");
}

let ownDigest: string | undefined;

/** layerkit's own code is an input too, and between commits its version number stays the same. */
export function layerkitDigest(): string {
  const mounts = ["lib", "package.json"].map((to) => ({ from: join(packageRoot, to), to }));
  // A chunk's name holds the hash of its content, and the entry points that lead to it name it.
  const isExcluded = (path: string): boolean => /^lib\/(types|cli\/chunks)$|\.d\.ts$/.test(path);
  ownDigest ??= digestEntries(collect(mounts, { projectRoot: packageRoot, isExcluded }));
  return ownDigest;
}
