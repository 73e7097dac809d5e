import { existsSync, lstatSync, realpathSync, statSync } from "node:fs";
import { basename, join, posix, resolve } from "node:path";
import picomatch from "picomatch";
import { UsageError } from "../errors.ts";
import type { Target } from "../lambda/architectures.ts";
import type { Layer } from "../project/layer.ts";
import { displayPath } from "../system/paths.ts";
import { type CollectRules, collect } from "../zip/collect.ts";
import { type Entry, parentsOf } from "../zip/entry.ts";

export function collectRules({ projectRoot, exclude }: Layer): CollectRules {
  return { projectRoot, output: join(projectRoot, "dist"), isExcluded: pathMatcher(exclude) };
}

/** Applies `exclude` to a flat list of entries. Excluding a folder also excludes its content. */
export function withoutExcluded(entries: Entry[], { exclude }: Layer): Entry[] {
  const isExcluded = pathMatcher(exclude);
  return exclude.length > 0
    ? entries.filter(({ path }) => ![...parentsOf(path), path].some((each) => isExcluded(each)))
    : entries;
}

/** The folder that `build.from` names, which must hold one of `manifests`. */
export function sourceFolder(layer: Layer, given: string, manifests: readonly string[]): string {
  const folder = realpathSync(sourcePath(layer, "any", given, "build.from"));
  if (manifests.some((name) => existsSync(join(folder, name)))) return folder;
  throw new UsageError(
    "missing-file",
    `${displayPath(folder)} has no ${manifests.join(" or ")}.`,
    'Add one, or name its folder in "build.from".',
  );
}

/** Globs of paths in the zip. One like `*.map` matches at any depth, and one with `!` makes an exception. */
export function pathMatcher(globs: readonly string[]): (path: string) => boolean {
  const tidy = (glob: string): string =>
    glob.replace(/^(?=\*[^/]*$)/, "**/").replace(/^\.?\/|\/$/g, "") || "**";
  const ignore = globs.filter((glob) => glob.startsWith("!")).map((glob) => tidy(glob.slice(1)));
  return picomatch(globs.filter((glob) => !glob.startsWith("!")).map(tidy), { dot: true, ignore });
}

/** A path that layer.json names under `key`, for one architecture. It must exist. */
export function sourcePath(layer: Layer, target: Target, given: string, key: string): string {
  const path = resolve(layer.folder, given.replaceAll("\\", "/").replaceAll("{arch}", target));
  if (lstatSync(path, { throwIfNoEntry: false })) return path;
  throw new UsageError(
    "missing-file",
    `${displayPath(join(layer.folder, "layer.json"))}: ${key} names ${displayPath(path)}, which does not exist.`,
    "Create it, or correct the path. It is read from the layer's folder.",
  );
}

export function entryFile(layer: Layer, target: Target, given: string): string {
  const path = realpathSync(sourcePath(layer, target, given, "build.entry"));
  if (statSync(path).isFile()) return path;
  throw new UsageError(
    "missing-file",
    `build.entry of ${layer.name} is a folder.`,
    'Name a file, such as "src/main.ts".',
  );
}

/** What the layer's `files` put in the zip. */
export function listedFiles(layer: Layer, target: Target): Entry[] {
  const mounts = layer.files.map(({ from, to, intoFolder }) => {
    const source = sourcePath(layer, target, from, `files[${JSON.stringify(to || ".")}]`);
    const keepsName = intoFolder && statSync(source, { throwIfNoEntry: false })?.isFile();
    return { from: source, to: keepsName ? posix.join(to, basename(source)) : to };
  });
  return collect(mounts, collectRules(layer));
}
