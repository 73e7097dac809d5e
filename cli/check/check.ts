import picomatch from "picomatch";
import type { Claims } from "../artifact/claims.ts";
import { type Finding, isError } from "../artifact/finding.ts";
import { LIMITS } from "../lambda/limits.ts";
import type { CheckConfig } from "../project/schema.ts";
import { type Entry, totalSize } from "../zip/entry.ts";
import { createTree } from "../zip/tree.ts";
import { type Inspected, inspect } from "./inspect.ts";
import { binaries } from "./rules/binaries.ts";
import { bytecode } from "./rules/bytecode.ts";
import { launching } from "./rules/launching.ts";
import { layout } from "./rules/layout.ts";
import { metadata, unzippedSize, zippedSize } from "./rules/limits.ts";
import { linking } from "./rules/linking.ts";
import { names } from "./rules/names.ts";
import { nodeAbi } from "./rules/node-abi.ts";
import { nodePackages } from "./rules/node-packages.ts";
import { pythonModules } from "./rules/python.ts";
import { pythonPackages } from "./rules/python-packages.ts";
import { scripts } from "./rules/scripts.ts";
import { searchPaths } from "./rules/search-paths.ts";
import type { View } from "./view.ts";

const secrets = ({ files }: View): Finding[] => [...files.values()].flatMap((file) => file.secrets);

const RULES: readonly ((view: View) => Iterable<Finding>)[] = [
  names,
  layout,
  launching,
  scripts,
  binaries,
  linking,
  nodeAbi,
  nodePackages,
  pythonModules,
  pythonPackages,
  bytecode,
  searchPaths,
  secrets,
];

/** A layer's entries, with each file read. */
export interface Content {
  entries: readonly Entry[];
  /** Empty for a layer over Lambda's size limit, whose files are not read. */
  files: ReadonlyMap<string, Inspected>;
}

export function readContent(entries: readonly Entry[]): Content {
  const readable = totalSize(entries) < LIMITS.unzippedBytes ? entries : [];
  return {
    entries,
    files: new Map(
      readable.flatMap((entry) => (entry.type === "file" ? [[entry.path, inspect(entry)]] : [])),
    ),
  };
}

/**
 * Runs every check except the one for the zipped size. `neighbours` are the entries of other layers
 * on the same function.
 */
export function checkContent(
  { entries, files }: Content,
  claims: Claims,
  neighbours: readonly Entry[] = [],
): Finding[] {
  const tree = createTree(entries);
  const view: View = {
    ...claims,
    entries,
    files,
    tree,
    opt: neighbours.length > 0 ? createTree([...neighbours, ...entries]) : tree,
  };
  const found = files.size > 0 ? RULES.flatMap((rule) => [...rule(view)]) : [];
  return tidy([...unzippedSize(entries, claims), ...metadata(claims), ...found], claims.check);
}

export function checkEntries(entries: readonly Entry[], claims: Claims): Finding[] {
  return checkContent(readContent(entries), claims);
}

export function checkZippedSize(
  bytes: number,
  entries: readonly Entry[],
  claims: Claims,
): Finding[] {
  return tidy([...zippedSize(bytes, entries, claims)], claims.check);
}

/** Drops repeats and what the layer has silenced, and puts errors first. */
export function tidy(findings: readonly Finding[], config: CheckConfig | undefined): Finding[] {
  const silenced = (config?.ignore ?? []).map(({ rule, path }) => ({
    rule,
    covers: path ? picomatch([path, `${path.replace(/\/$/, "")}/**`], { dot: true }) : () => true,
  }));
  const sorted = findings.toSorted((a, b) => Number(isError(b)) - Number(isError(a)));
  const seen = new Set<string>();
  return sorted.filter(({ rule, path, message }) => {
    const key = [rule, path, message].join("\0");
    return (
      !seen.has(key) &&
      seen.add(key) &&
      !silenced.some((entry) => entry.rule === rule && entry.covers(path))
    );
  });
}
