import type { Claims } from "../../artifact/claims.ts";
import { type Finding, finding } from "../../artifact/finding.ts";
import { formatBytes } from "../../format.ts";
import { LIMITS } from "../../lambda/limits.ts";
import { OPTION_LISTS } from "../../lambda/variables.ts";
import { type Entry, totalSize } from "../../zip/entry.ts";
import { createTree } from "../../zip/tree.ts";
import { isExtension } from "../view.ts";
import { tooManyExtensions } from "./launching.ts";

interface Part {
  label: string;
  entries: readonly Entry[];
  claims: Claims;
}

/** Problems that appear only when these layers are on one function, in this order. */
export function* together(layers: readonly Part[]): Iterable<Finding> {
  if (layers.length > LIMITS.layersPerFunction) {
    yield finding(
      "too-many-layers",
      "error",
      "",
      `That is ${layers.length} layers, and a function takes ${LIMITS.layersPerFunction}.`,
      "Merge some of them.",
    );
  }
  yield* conflicts(layers);
  const bytes = totalSize(layers.flatMap(({ entries }) => entries));
  if (bytes >= LIMITS.unzippedBytes) {
    const parts = layers
      .map(({ label, entries }) => `${label} ${formatBytes(totalSize(entries))}`)
      .join(", ");
    yield finding(
      "combined-size",
      "error",
      "",
      `Together they unzip to ${formatBytes(bytes)} (${parts}). With the function, that must be under ${formatBytes(LIMITS.unzippedBytes)}.`,
      "Use fewer or smaller layers.",
    );
    return;
  }

  const owners = new Map<string, { label: string; entry: Entry }>();
  for (const { label, entries } of layers) {
    for (const [path, entry] of createTree(entries).entries) {
      const earlier = owners.get(path);
      owners.set(path, { label, entry });
      if (!earlier || isSame(earlier.entry, entry)) continue;
      yield [earlier.entry.type, entry.type].includes("folder")
        ? finding(
            "overwritten",
            "error",
            path,
            `It is a ${earlier.entry.type} in ${earlier.label} and a ${entry.type} in ${label}, which can fail the function's update.`,
            "Rename one of them.",
          )
        : finding(
            "overwritten",
            "warning",
            path,
            `${label} replaces the different one in ${earlier.label}: the later layer wins.`,
            "Keep it in one layer, or order them on purpose.",
          );
    }
  }
  const extensions = [...owners].filter(
    ([path, { entry }]) => isExtension(path) && entry.type !== "folder",
  );
  if (extensions.length > LIMITS.extensions) yield tooManyExtensions(extensions.length);
}

function* conflicts(layers: readonly Part[]): Iterable<Finding> {
  const conflict = (message: string): Finding =>
    finding(
      "conflicting-layers",
      "warning",
      "",
      message,
      "Change one of them, or use them on different functions.",
    );

  const particular = layers.filter(({ claims }) => claims.runtimes.length > 0);
  const suitsAll = (id: string): boolean =>
    particular.every(({ claims }) => claims.runtimes.includes(id));
  if (particular[0]?.claims.runtimes.some(suitsAll) === false) {
    yield conflict(`No runtime suits all of ${particular.map(({ label }) => label).join(", ")}.`);
  }

  const setters = new Map<string, { label: string; value: string }>();
  for (const { label, claims } of layers) {
    for (const [name, value] of Object.entries(claims.env ?? {})) {
      const earlier = setters.get(name);
      setters.set(name, { label, value });
      if (earlier && earlier.value !== value && !OPTION_LISTS.includes(name))
        yield conflict(
          `${earlier.label} and ${label} need different values of ${name}, and a function has one.`,
        );
    }
  }
}

function isSame(a: Entry, b: Entry): boolean {
  if (a.type === "file" && b.type === "file") return a.size === b.size && a.read().equals(b.read());
  return a.type === "link" && b.type === "link" ? a.target === b.target : a.type === b.type;
}
