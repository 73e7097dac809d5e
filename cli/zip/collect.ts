import { lstatSync, readdirSync, readlinkSync, realpathSync, type Stats, statSync } from "node:fs";
import { basename, dirname, join, posix, resolve } from "node:path";
import { errorCode, UserError } from "../errors.ts";
import { displayPath, isWithin, relativePosix } from "../system/paths.ts";
import { diskEntry } from "./disk-entry.ts";
import { type Entry, folderEntry, linkEntry, parentsOf } from "./entry.ts";

/** A file or folder on disk, and its place in the zip ("" for the root). */
export interface Mount {
  from: string;
  to: string;
}

export interface CollectRules {
  /**
   * A link may point anywhere in this folder. A target outside the mounts is copied into the zip.
   */
  projectRoot: string;
  /** The folder that zips are written to, which no zip may hold. */
  output?: string;
  isExcluded(path: string): boolean;
}

/**
 * Files that file managers and git create. They differ between checkouts, and no layer needs them.
 */
const LITTER = new Set([".git", ".DS_Store", "Thumbs.db"]);

/** Turns files on disk into entries. `outer` are mounts that are in the zip already. */
export function collect(
  mounts: readonly Mount[],
  rules: CollectRules,
  outer: Mount[] = [],
): Entry[] {
  const own = mounts.map(({ from, to }) => ({ from: withRealParent(from), to }));
  const entries: Entry[] = [];

  function visit(source: string, path: string, visible: Mount[]): void {
    if (path && rules.isExcluded(path)) return;
    const stats = inspect(source);
    if (stats.isSymbolicLink()) {
      for (const entry of followLink(source, path, visible, rules)) entries.push(entry);
    } else if (stats.isDirectory()) {
      if (path) entries.push(folderEntry(path));
      for (const name of readdirSync(source)) {
        const child = join(source, name);
        if (!LITTER.has(name) && child !== rules.output)
          visit(child, path ? `${path}/${name}` : name, visible);
      }
    } else if (stats.isFile()) {
      entries.push(diskEntry(path || basename(source), source, stats));
    } else {
      throw new UserError(
        "special-file",
        `${displayPath(source)} is a socket, pipe or device, which a zip cannot hold.`,
        'Remove it, or add it to "exclude".',
      );
    }
  }

  // A source may be mounted twice; its links then stay within their own copy.
  for (const mount of own) visit(mount.from, mount.to, [mount, ...own, ...outer]);
  return entries;
}

function followLink(link: string, path: string, mounts: Mount[], rules: CollectRules): Entry[] {
  const final = finalTarget(link);
  // Try the link's direct target first, to keep a chain such as libx.so -> libx.so.1 ->
  // libx.so.1.2.
  const next = withRealParent(resolve(dirname(link), readlinkSync(link)));
  // The zip's root cannot be a link.
  if (path) {
    for (const target of [next, final]) {
      const place = placeInZip(target, mounts, rules);
      if (place === undefined || place === path) continue;
      return [linkEntry(path, posix.relative(posix.dirname(`/${path}`), `/${place}`) || ".")];
    }
  }
  if (
    ![rules.projectRoot, ...mounts.map(({ from }) => from)].some((root) => isWithin(root, final))
  ) {
    throw badLink(link, `leaves the project, for ${final}`, "Copy that into the project.");
  }
  return collect([{ from: final, to: path }], rules, mounts);
}

function finalTarget(link: string): string {
  let target: string;
  try {
    target = realpathSync.native(link);
  } catch (error) {
    const code = errorCode(error);
    if (code === "ELOOP") throw badLink(link, "loops", "Point it at a real file.");
    if (code !== "ENOENT" && code !== "ENOTDIR") throw error;
    throw badLink(link, `points at ${readlinkSync(link)}, which does not exist`, "Repair it.");
  }
  if (statSync(target).isDirectory() && isWithin(target, link)) {
    throw badLink(link, "loops: it points at a folder that holds it", "Point it elsewhere.");
  }
  return target;
}

function placeInZip(source: string, mounts: Mount[], rules: CollectRules): string | undefined {
  return mounts
    .filter(({ from }) => isWithin(from, source))
    .map(({ from, to }) => [to, relativePosix(from, source)].filter(Boolean).join("/"))
    .find((place) => ![...parentsOf(place), place].some((path) => isLeftOut(path, rules)));
}

function isLeftOut(path: string, rules: CollectRules): boolean {
  return LITTER.has(posix.basename(path)) || (path !== "" && rules.isExcluded(path));
}

function badLink(link: string, problem: string, fix: string): UserError {
  return new UserError(
    "bad-link",
    `The link ${displayPath(link)} ${problem}.`,
    `${fix} Or add it to "exclude".`,
  );
}

function withRealParent(path: string): string {
  return join(realpathSync.native(dirname(path)), basename(path));
}

function inspect(source: string): Stats {
  try {
    return lstatSync(source);
  } catch (error) {
    if (errorCode(error) !== "ENOENT" || !source.includes("\uFFFD")) throw error;
    throw new UserError(
      "bad-name",
      `The name of ${displayPath(source)} is not UTF-8.`,
      "Rename it.",
    );
  }
}
