import { chmodSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join, posix } from "node:path";
import { UserError } from "../errors.ts";
import { byPath, type Entry, folderEntry, leavesRoot, parentsOf } from "./entry.ts";

/** Merges layers as Lambda does, the later one winning, and writes them with their stored modes. */
export function unpackLayers(layers: readonly (readonly Entry[])[], folder: string): void {
  const entries = merge(layers.flat());
  // No entry is below a link, and links are made last, so nothing is written outside the folder.
  for (const entry of entries) {
    const path = join(folder, entry.path);
    if (entry.type === "link") continue;
    if (entry.type === "folder") mkdirSync(path, { recursive: true });
    else writeFileSync(path, entry.read());
    // The owner must be able to remove a folder again.
    chmodSync(path, entry.type === "folder" ? entry.mode | 0o700 : entry.mode);
  }
  for (const entry of entries) {
    if (entry.type !== "link") continue;
    // The folder is not always at /opt, so a link into /opt is made relative.
    const target = entry.target.startsWith("/opt/")
      ? posix.relative(posix.dirname(`/opt/${entry.path}`), entry.target)
      : entry.target;
    symlinkSync(target || ".", join(folder, entry.path));
  }
}

function merge(entries: readonly Entry[]): Entry[] {
  const tree = new Map<string, Entry>();
  function place(entry: Entry, implied: boolean): void {
    const earlier = tree.get(entry.path);
    if (earlier && (earlier.type === "folder") !== (entry.type === "folder")) {
      throw new UserError(
        "collision",
        `/opt/${entry.path} is both a folder and a file or link, which Lambda cannot unpack.`,
        "Rename one of them.",
      );
    }
    if (!earlier || !implied) tree.set(entry.path, entry);
  }

  for (const entry of entries) {
    if (leavesRoot(entry.path)) {
      throw new UserError(
        "bad-zip",
        `${JSON.stringify(entry.path)} would be unpacked outside /opt.`,
        "Make the zip again, from inside the layer's folder.",
      );
    }
    const path = posix.normalize(entry.path);
    if (path === ".") continue;
    for (const parent of parentsOf(path)) place(folderEntry(parent), true);
    place({ ...entry, path }, false);
  }
  return [...tree.values()].sort(byPath);
}
