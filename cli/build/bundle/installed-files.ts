import { existsSync, lstatSync } from "node:fs";
import { mkdir, readFile, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { cachePath } from "../../cache/kinds.ts";
import { SETTLED_MS } from "../../cache/known-hashes.ts";
import { sha256 } from "../../system/hash.ts";
import { collect } from "../../zip/collect.ts";
import { digestEntries } from "../../zip/digest.ts";
import type { Entry } from "../../zip/entry.ts";
import { localEntries } from "../npm/contents.ts";
import { installedFolder } from "./installed.ts";

/** What node-gyp leaves beside an addon. These files hold paths of this machine. */
const GYP_LEFTOVER =
  /^build\/(config\.gypi|gyp-mac-tool|.*(Makefile|\.mk)|\w+\/(\.deps|obj|obj\.target))$/;

/** A package's own files, with paths from its folder. */
export function installedEntries(folder: string, projectRoot: string): Entry[] {
  if (installedFolder(folder) !== folder) return localEntries(folder, projectRoot);
  const wasCompiled = existsSync(join(folder, "build", "config.gypi"));
  return collect([{ from: folder, to: "" }], {
    projectRoot,
    isExcluded: (path) => path === "node_modules" || (wasCompiled && GYP_LEFTOVER.test(path)),
  });
}

/**
 * A hash of these files of `folder`. It is stored with their ctimes, which every write changes, so a
 * build with nothing to do reads none of them.
 */
export async function digestInstalled(folder: string, entries: readonly Entry[]): Promise<string> {
  const stats = entries.map(({ path }) => lstatSync(join(folder, path)));
  // The ctime of a link says nothing about its target.
  if (stats.some((each) => each.isSymbolicLink())) return digestEntries(entries);
  const facts = sha256(
    stats.map(({ ino, size, ctimeMs }, at) => [entries[at]?.path, ino, size, ctimeMs]).join("\0"),
  );
  const note = cachePath(`hashes/${sha256(folder).slice(0, 32)}`);
  const [stored, known] = (await readFile(note, "utf8").catch(() => "")).split(" ");
  if (stored === facts && known?.length === facts.length) return known;

  const isSettled = stats.every(({ ctimeMs }) => Date.now() - ctimeMs > SETTLED_MS);
  const digest = digestEntries(entries);
  if (isSettled)
    await mkdir(dirname(note), { recursive: true })
      .then(() => writeFile(note, `${facts} ${digest}`))
      .catch(() => {});
  return digest;
}
