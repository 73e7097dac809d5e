import { lstatSync } from "node:fs";
import { join, resolve } from "node:path";
import picomatch from "picomatch";
import { UsageError } from "../errors.ts";
import type { Target } from "../lambda/architectures.ts";
import type { Layer } from "../project/layer.ts";
import { shown } from "../system/paths.ts";
import type { Entry } from "../zip/entry.ts";
import { type CollectRules, collect } from "./collect.ts";

export function collectRules({ projectRoot, exclude }: Layer): CollectRules {
  const globs = exclude.map((glob) => glob.replace(/\/$/, ""));
  return { projectRoot, isExcluded: picomatch(globs, { dot: true }) };
}

/** A path that layer.json names under `key`, for one architecture. It must exist. */
export function sourcePath(layer: Layer, target: Target, given: string, key: string): string {
  const path = resolve(layer.folder, given.replaceAll("\\", "/").replaceAll("{arch}", target));
  if (lstatSync(path, { throwIfNoEntry: false })) return path;
  throw new UsageError(
    "missing-file",
    `${shown(join(layer.folder, "layer.json"))}: ${key} names ${shown(path)}, which does not exist.`,
    "Create it, or correct the path. It is read from the layer's folder.",
  );
}

/** What the layer's `files` put in the zip. */
export function listedFiles(layer: Layer, target: Target): Entry[] {
  const mounts = layer.files.map(({ from, to }) => ({
    from: sourcePath(layer, target, from, `files[${JSON.stringify(to || ".")}]`),
    to,
  }));
  return collect(mounts, collectRules(layer));
}
