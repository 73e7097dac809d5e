import { closeSync, fstatSync, openSync, readSync, type Stats, statSync } from "node:fs";
import { UserError } from "../errors.ts";
import { displayPath } from "../system/paths.ts";
import type { FileEntry } from "./entry.ts";

// A build reads each file four times: for its fingerprint, its mode, the checks and the zip. For a
// small file, opening it is the main cost, so its bytes are kept in memory, up to a limit.
const KEPT_FILE_BYTES = 1 << 20;
const KEPT_TOTAL_BYTES = 96 << 20;

let kept = new WeakMap<object, Buffer>();
let keptBytes = 0;

/** Reading it fails if the file has changed since `stats` were taken, so a zip never mixes two states. */
export function diskEntry(
  path: string,
  source: string,
  stats: Stats = statSync(source),
): FileEntry {
  const { size, mtimeMs, mode } = stats;

  function readRange(start: number, end: number): Buffer {
    const bytes = Buffer.allocUnsafe(Math.max(0, Math.min(end, size) - start));
    const descriptor = openSync(source, "r");
    try {
      const count = readSync(descriptor, bytes, 0, bytes.length, start);
      const now = fstatSync(descriptor);
      if (count === bytes.length && now.size === size && now.mtimeMs === mtimeMs) return bytes;
    } finally {
      closeSync(descriptor);
    }
    throw new UserError(
      "input-changed",
      `${displayPath(source)} changed while it was being read.`,
      "Run the command again.",
    );
  }

  function read(start = 0, end = size): Buffer {
    let whole = kept.get(read);
    if (!whole && size <= KEPT_FILE_BYTES && keptBytes + size <= KEPT_TOTAL_BYTES) {
      whole = readRange(0, size);
      kept.set(read, whole);
      keptBytes += size;
    }
    if (!whole) return readRange(start, end);
    return start === 0 && end >= size ? whole : whole.subarray(start, end);
  }

  return { type: "file", path, mode: mode & 0o777, size, read };
}

/** Frees what has been kept, and makes room for the next build's files. */
export function forgetKeptFiles(): void {
  kept = new WeakMap();
  keptBytes = 0;
}
