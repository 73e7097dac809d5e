import { createHash } from "node:crypto";
import { byPath, type Entry } from "./entry.ts";

const CHUNK_BYTES = 1 << 20;

/** Hashes content, not timestamps, so it detects an edit that keeps a file's size and date. */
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
