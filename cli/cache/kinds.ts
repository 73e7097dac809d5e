import { join } from "node:path";
import { cacheFolder } from "../system/cache-folder.ts";

/** The cache's own folders. Nothing else there is ever removed, wherever the user has pointed it. */
export const CACHE_KINDS = [
  "toolchains",
  "blocks",
  "npm",
  "python",
  "downloads",
  "cargo",
  "for-host",
  "hashes",
] as const;

export type CacheKind = (typeof CACHE_KINDS)[number];

/** An item of the cache, such as `toolchains/bun-1.5.0-linux-x64`. */
export type CacheKey = `${CacheKind}/${string}`;

/** Everything that is kept goes through here, so `layerkit cache` and trimming know of it all. */
export function cachePath(key: CacheKind | CacheKey): string {
  return join(cacheFolder(), key);
}
