// Fills the folders that stand in for Lambda's, with no more rights than every Windows user has.

import {
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  realpathSync,
  statSync,
  symlinkSync,
} from "node:fs";
import { dirname, join, relative } from "node:path";
import { isWithin } from "../../system/paths.ts";
import { addExeName } from "./windows-programs.ts";

/** Makes each `source` appear at its `path`, below `root`. */
export function standInOnWindows(
  root: string,
  binds: readonly { source: string; path: string }[],
): void {
  for (const { source, path } of binds) standIn(root, source, path);
  namePrograms(root);
}

function standIn(root: string, source: string, path: string): void {
  const place = join(root, path);
  mkdirSync(dirname(place), { recursive: true });
  // Not a hard link: Windows may refuse to remove any name of a program that is running elsewhere.
  if (!statSync(source).isDirectory()) copyFileSync(source, place);
  // A copy, so that the function cannot write to its source or find packages above it.
  else if (path === "/var/task") copyFolder(realpathSync(source), place);
  else if (!tryJunction(source, place)) copyFolder(realpathSync(source), place);
}

/** Lets a function start the programs of `/opt/bin` by their names. */
function namePrograms(root: string): void {
  const folder = join(root, "opt", "bin");
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) return;
  for (const name of readdirSync(folder)) addExeName(join(folder, name));
}

/**
 * Node 22's `cpSync` ends the process at a path with an accent, and needs an administrator's rights
 * to copy a link. Here a link to a folder becomes a junction, and a link to a file becomes the file.
 */
function copyFolder(source: string, place: string): void {
  function copy(from: string, to: string, above: readonly string[]): void {
    mkdirSync(to, { recursive: true });
    for (const item of readdirSync(from, { withFileTypes: true })) {
      const [path, copied] = [join(from, item.name), join(to, item.name)];
      if (item.isDirectory()) copy(path, copied, [...above, from]);
      else if (!existsSync(path)) continue;
      else if (statSync(path).isDirectory()) link(realpathSync(path), copied, [...above, from]);
      else copyFileSync(path, copied);
    }
  }
  function link(target: string, at: string, above: readonly string[]): void {
    const moved = isWithin(source, target) ? join(place, relative(source, target)) : target;
    const isLoop = above.some((folder) => isWithin(target, folder));
    if (!tryJunction(moved, at) && !isLoop) copy(target, at, above);
  }
  copy(source, place, []);
}

/** Only NTFS and ReFS have junctions. */
function tryJunction(target: string, place: string): boolean {
  try {
    symlinkSync(target, place, "junction");
    return true;
  } catch {
    return false;
  }
}
