import { CACHE_KINDS, type CacheKind } from "../cache/kinds.ts";
import { type CacheItem, cacheItems, cacheLimit, removeItem } from "../cache/upkeep.ts";
import { suggest } from "../suggest.ts";
import { cacheFolder } from "../system/cache-folder.ts";
import { defineApi } from "./define.ts";
import { type CommonOptions, type List, usage } from "./options.ts";

export interface CacheOptions extends CommonOptions {
  /** The default is `show`. */
  action?: "show" | "clear";
  /** Such as `toolchains`. The default is all. */
  kinds?: List;
}

export interface CacheContents {
  folder: string;
  bytes: number;
  limitBytes: number;
  kinds: { kind: CacheKind; items: number; bytes: number }[];
}

export interface CacheCleared {
  folder: string;
  clearedBytes: number;
}

export type CacheResult = CacheContents | CacheCleared;

export const cache = defineApi<CacheOptions, CacheResult>(
  { action: "text", kinds: "list" },
  async (options) => {
    const action = oneOf(options.action ?? "show", ["show", "clear"]);
    const wanted = options.kinds?.map((kind) => oneOf(kind, CACHE_KINDS)) ?? CACHE_KINDS;
    const [folder, limitBytes, items] = [cacheFolder(), cacheLimit(), cacheItems(wanted)];
    if (action === "clear") {
      for (const item of items) removeItem(item);
      return { folder, clearedBytes: totalBytes(items) };
    }
    const kinds = wanted.map((kind) => {
      const own = items.filter((item) => item.kind === kind);
      return { kind, items: own.length, bytes: totalBytes(own) };
    });
    return { folder, bytes: totalBytes(items), limitBytes, kinds };
  },
);

function oneOf<Word extends string>(word: string, known: readonly Word[]): Word {
  const found = known.find((each) => each === word);
  if (found) return found;
  throw usage(`"${word}" means nothing to the cache.`, suggest(word, known));
}

function totalBytes(items: readonly CacheItem[]): number {
  return items.reduce((sum, { bytes }) => sum + bytes, 0);
}
