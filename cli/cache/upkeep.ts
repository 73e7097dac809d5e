import { existsSync, lstatSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { UsageError } from "../errors.ts";
import { MB } from "../lambda/limits.ts";
import { folderSize } from "../system/paths.ts";
import { CACHE_KINDS, type CacheKind, cachePath } from "./kinds.ts";

/** A file in each item's folder that stores its size, so that trimming need not scan the folder. */
export const SIZE_FILE = "bytes";

const DEFAULT_LIMIT_MB = 4096;
/**
 * An item opened this recently may still be in use by another build. Blocks are exempt: they are
 * read in one go.
 */
const IN_USE_MS = 30 * 60_000;

export interface CacheItem {
  kind: CacheKind;
  path: string;
  bytes: number;
  usedAt: number;
}

export function cacheLimit(): number {
  const given = process.env.LAYERKIT_CACHE_MAX_MB || String(DEFAULT_LIMIT_MB);
  if (/^\d+$/.test(given)) return Number(given) * MB;
  throw new UsageError(
    "usage",
    `LAYERKIT_CACHE_MAX_MB cannot be "${given}".`,
    "Give a whole number of MB.",
  );
}

export function cacheItems(kinds: readonly CacheKind[] = CACHE_KINDS): CacheItem[] {
  return kinds.flatMap((kind) => {
    const folder = cachePath(kind);
    return (existsSync(folder) ? readdirSync(folder) : []).flatMap((name) => {
      const path = join(folder, name);
      try {
        const stats = lstatSync(path);
        const noted =
          stats.isDirectory() && existsSync(join(path, SIZE_FILE))
            ? Number(readFileSync(join(path, SIZE_FILE), "utf8"))
            : 0;
        return [
          {
            kind,
            path,
            usedAt: stats.mtimeMs,
            bytes: noted || (stats.isDirectory() ? folderSize(path) : stats.size),
          },
        ];
      } catch {
        // Another process has just removed it.
        return [];
      }
    });
  });
}

export function removeItem({ path }: CacheItem): void {
  rmSync(path, { recursive: true, force: true, maxRetries: 3 });
}

/** Removes what was used longest ago, until the cache is within its limit. */
export function trimCache(limit: number): void {
  const items = cacheItems().sort((a, b) => a.usedAt - b.usedAt);
  let excess = items.reduce((total, { bytes }) => total + bytes, -limit);
  for (const item of items) {
    if (excess <= 0) return;
    if (item.kind !== "blocks" && Date.now() - item.usedAt < IN_USE_MS) continue;
    try {
      removeItem(item);
      excess -= item.bytes;
    } catch {
      // A read-only cache is no reason to fail a build that has succeeded.
    }
  }
}
