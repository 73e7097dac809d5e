import { lstatSync, readdirSync, readlinkSync, statSync } from "node:fs";
import { basename, join } from "node:path";
import { binariesOf, namesPlatform } from "../binary/platforms.ts";
import { ARCHITECTURES, type Target } from "../lambda/architectures.ts";
import { findRuntime } from "../lambda/runtimes.ts";
import { diskEntry } from "../zip/disk-entry.ts";
import { type Entry, EXECUTABLE, linkEntry } from "../zip/entry.ts";
import { readZip } from "../zip/read.ts";
import type { Content } from "./check.ts";
import { pythonTag } from "./rules/python.ts";

/** Reads a zip that layerkit did not build, or a folder as `zip -ry` would store it. */
export async function readZipOrFolder(
  path: string,
): Promise<{ entries: Entry[]; zippedBytes?: number }> {
  const stats = statSync(path, { throwIfNoEntry: false });
  return stats?.isDirectory()
    ? { entries: readFolder(path) }
    : { entries: await readZip(path), zippedBytes: stats?.size };
}

/** Does not call itself for each folder, since a very deep one would overflow the stack. */
function readFolder(root: string): Entry[] {
  const entries: Entry[] = [];
  const ahead = readdirSync(root).sort().reverse();
  for (let path = ahead.pop(); path !== undefined; path = ahead.pop()) {
    const source = join(root, path);
    const stats = lstatSync(source);
    // Windows has no file modes to check.
    const mode = process.platform === "win32" ? EXECUTABLE : stats.mode & 0o777;
    if (stats.isSymbolicLink()) entries.push(linkEntry(path, readlinkSync(source)));
    else if (stats.isFile()) entries.push({ ...diskEntry(path, source, stats), mode });
    else if (stats.isDirectory()) {
      entries.push({ type: "folder", path, mode });
      for (const name of readdirSync(source).sort().reverse()) ahead.push(`${path}/${name}`);
    }
  }
  return entries;
}

export interface Guess<T> {
  value: T;
  /** A sentence that says what was assumed, and why. */
  assumption: string;
}

export function guessTarget(content: Content, zip: string): Guess<Target> {
  const guess = (value: Target, why: string): Guess<Target> => ({
    value,
    assumption: `Architecture ${value}, ${why}. Set it with --arch.`,
  });
  if (/(?<![a-z])(arm64|aarch64)/i.test(basename(zip))) return guess("arm64", "from its name");
  if (/(?<![a-z])(x86[-_]64|amd64|x64)/i.test(basename(zip)))
    return guess("x86_64", "from its name");

  const native = binariesOf(content).filter(({ elf }) => elf?.architecture);
  if (native.length === 0) return guess("any", "as no binary was seen in it");
  // Packages ship prebuilt binaries for many platforms. Other binaries show the architecture
  // better.
  const chosen = native.filter(({ path }) => !namesPlatform(path));
  const [intel = 0, arm = 0] = ARCHITECTURES.map(
    (architecture) =>
      (chosen.length > 0 ? chosen : native).filter(({ elf }) => elf?.architecture === architecture)
        .length,
  );
  return guess(arm > intel ? "arm64" : "x86_64", "from its binaries");
}

export function guessRuntimes({ entries, files }: Content): Guess<string[]> {
  const named = entries.flatMap(({ path }) => {
    const [, node, python] =
      /^(?:nodejs\/node(\d+)|python\/lib\/python(3\.\d+))\//.exec(path) ?? [];
    const version = python ?? (path.startsWith("python/") ? pythonTag(path)?.version : undefined);
    return node ? [`nodejs${node}.x`] : version ? [`python${version}`] : [];
  });
  const value = files.has("bootstrap")
    ? ["provided.al2023"]
    : [...new Set(named)].filter(findRuntime);
  const assumed =
    value.length > 0
      ? `Runtime ${value.join(", ")}, from its files.`
      : "Any runtime: what fails on only some is a warning.";
  return { value, assumption: `${assumed} Set it with --runtime.` };
}
