import { CACHE_KINDS, cacheItems, cacheLimit, removeItem } from "../build/cache-upkeep.ts";
import { UsageError } from "../errors.ts";
import { formatBytes } from "../format.ts";
import { suggest } from "../suggest.ts";
import { cacheFolder } from "../system/cache-folder.ts";
import type { Outcome } from "../ui/output.ts";
import { table } from "../ui/table.ts";

export async function run([action = "show", ...only]: string[]): Promise<Outcome> {
  for (const [word, known] of [
    [action, ["show", "clear"]],
    ...only.map((kind) => [kind, CACHE_KINDS] as const),
  ] as const) {
    if (!(known as readonly string[]).includes(word))
      throw new UsageError("usage", `"${word}" means nothing to the cache.`, suggest(word, known));
  }
  const [folder, limitBytes, wanted] = [
    cacheFolder(),
    cacheLimit(),
    only.length > 0 ? only : CACHE_KINDS,
  ];
  const items = cacheItems(wanted);
  const total = (some: typeof items): number => some.reduce((sum, { bytes }) => sum + bytes, 0);

  if (action === "clear") {
    for (const item of items) removeItem(item);
    return {
      json: { folder, clearedBytes: total(items) },
      text: `Cleared ${formatBytes(total(items))} from ${folder}`,
      next: "layerkit build",
    };
  }
  const kinds = wanted.map((kind) => {
    const own = items.filter((item) => item.kind === kind);
    return { kind, items: own.length, bytes: total(own) };
  });
  const rows = kinds
    .filter(({ items }) => items > 0)
    .map(({ kind, items, bytes }) => [kind, String(items), formatBytes(bytes)]);
  const text = [
    `${folder} holds ${formatBytes(total(items))} of at most ${formatBytes(limitBytes)}.`,
    ...(rows.length > 0 ? [table(["Kind", "Items", "Size"], rows)] : []),
  ];
  return {
    json: { folder, bytes: total(items), limitBytes, kinds },
    text: text.join("\n"),
    next: rows.length > 0 ? "layerkit cache clear" : "layerkit build",
  };
}
