import { join } from "node:path";
import { cacheFolder } from "../system/cache-folder.ts";

/**
 * The cache's own folders. Only these are ever removed, since LAYERKIT_CACHE_DIR may hold other
 * files.
 */
export const CACHE_KINDS = [
  "toolchains",
  "blocks",
  "npm",
  "python",
  "downloads",
  "cargo",
  "for-host",
  "hashes",
  "tests",
] as const;

export type CacheKind = (typeof CACHE_KINDS)[number];

/** An item of the cache, such as `toolchains/bun-1.5.0-linux-x64`. */
export type CacheKey = `${CacheKind}/${string}`;

/** Every cached item gets its path here, so that `layerkit cache` and trimming can find it. */
export function cachePath(key: CacheKind | CacheKey): string {
  return join(cacheFolder(), key);
}
