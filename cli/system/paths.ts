import { AsyncLocalStorage } from "node:async_hooks";
import { lstatSync, readdirSync } from "node:fs";
import { dirname, isAbsolute, join, relative, sep } from "node:path";

/** `folder` and each folder above it, nearest first. */
export function ancestors(folder: string): string[] {
  const parent = dirname(folder);
  return parent === folder ? [folder] : [folder, ...ancestors(parent)];
}

/** `path` relative to `folder`, with forward slashes on every system. */
export function relativePosix(folder: string, path: string): string {
  return relative(folder, path).split(sep).join("/");
}

/** Whether `path` is `folder` or something below it. */
export function isWithin(folder: string, path: string): boolean {
  const way = relative(folder, path);
  return way.split(sep)[0] !== ".." && !isAbsolute(way);
}

const displayFolder = new AsyncLocalStorage<string>();
const currentFolder = (): string => displayFolder.getStore() ?? process.cwd();

/** Runs `work`, whose messages then show paths relative to `folder`. */
export function displayingPathsFrom<T>(folder: string, work: () => T): T {
  // Before Node 24, AsyncLocalStorage slows every promise. The command line never needs it.
  return folder === currentFolder() ? work() : displayFolder.run(folder, work);
}

/** A path as messages show it: relative to the current folder, unless the absolute path is shorter. */
export function displayPath(path: string, from: string = currentFolder()): string {
  const way = relative(from, path) || ".";
  return way.length < path.length ? way : path;
}

/** The size of the files below `folder`. Links are not followed. */
export function folderSize(folder: string): number {
  return readdirSync(folder, { withFileTypes: true }).reduce((total, item) => {
    const path = join(folder, item.name);
    if (item.isDirectory()) return item.name === ".git" ? total : total + folderSize(path);
    return total + (lstatSync(path, { throwIfNoEntry: false })?.size ?? 0);
  }, 0);
}
