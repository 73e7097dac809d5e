import { posix } from "node:path";
import { type Entry, folderEntry, parentsOf } from "./entry.ts";

const MAX_LINK_STEPS = 40;

/** /opt as a program on Lambda sees it. */
export interface Tree {
  /** Includes folders that have no entry of their own in the zip. */
  entries: ReadonlyMap<string, Entry>;
  /**
   * Follows the links in `path`. The result is an entry, an absolute path outside /opt, or nothing.
   */
  follow(path: string): Entry | string | undefined;
  /** The real path of the file at `path`, if there is one. */
  fileAt(path: string): string | undefined;
}

export function createTree(list: readonly Entry[]): Tree {
  const entries = new Map<string, Entry>();
  for (const entry of list) {
    const parent = posix.dirname(entry.path);
    if (!entries.has(parent)) {
      for (const folder of parentsOf(entry.path))
        if (!entries.has(folder)) entries.set(folder, folderEntry(folder));
    }
    entries.set(entry.path, entry);
  }

  function follow(path: string): Entry | string | undefined {
    const ahead = `/opt/${path}`.split("/");
    let here = "/";
    for (let steps = 0; ahead.length > 0; ) {
      here = posix.join(here, ahead.shift() ?? "");
      if (!here.startsWith("/opt/")) continue;
      const entry = entries.get(here.slice(5));
      if (!entry || steps > MAX_LINK_STEPS) return undefined;
      if (entry.type !== "link") continue;
      steps++;
      here = entry.target.startsWith("/") ? "/" : posix.dirname(here);
      ahead.unshift(...entry.target.split("/"));
    }
    if (here === "/opt") return folderEntry("");
    return here.startsWith("/opt/") ? entries.get(here.slice(5)) : here;
  }

  function fileAt(path: string): string | undefined {
    const found = follow(path);
    return typeof found === "object" && found.type === "file" ? found.path : undefined;
  }

  return { entries, follow, fileAt };
}
