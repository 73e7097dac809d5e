import type { Stats } from "node:fs";

declare const Bun: { file(path: string): { stat(): Promise<Stats> } } | undefined;

/** What is at `path`, if anything. On Bun, loading `node:fs` for this would cost 3 ms and 3 MB. */
export async function kindOf(path: string): Promise<"file" | "other" | undefined> {
  try {
    const stats =
      typeof Bun === "undefined"
        ? process.getBuiltinModule("node:fs").statSync(path, { throwIfNoEntry: false })
        : await Bun.file(path).stat();
    return stats && (stats.isFile() ? "file" : "other");
  } catch {
    return undefined;
  }
}
