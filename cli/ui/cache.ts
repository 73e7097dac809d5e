import type { CacheResult } from "../api/cache.ts";
import { formatBytes } from "../format.ts";
import type { Outcome } from "./output.ts";
import { table } from "./table.ts";

export function cacheOutcome(result: CacheResult): Outcome {
  if ("clearedBytes" in result) {
    const text = `Cleared ${formatBytes(result.clearedBytes)} from ${result.folder}`;
    return { json: result, text, next: "layerkit build" };
  }
  const total = `${result.folder} holds ${formatBytes(result.bytes)} of at most ${formatBytes(result.limitBytes)}.`;
  const rows = result.kinds
    .filter(({ items }) => items > 0)
    .map(({ kind, items, bytes }) => [kind, String(items), formatBytes(bytes)]);
  if (rows.length === 0) return { json: result, text: total, next: "layerkit build" };
  return {
    json: result,
    text: `${total}\n${table(["Kind", "Items", "Size"], rows)}`,
    next: "layerkit cache clear",
  };
}
