import { lstatSync, readdirSync } from "node:fs";
import {
  chmod,
  mkdir,
  readdir,
  readFile,
  rename,
  rm,
  stat,
  utimes,
  writeFile,
} from "node:fs/promises";
import { join } from "node:path";
import { hashFile } from "../system/hash.ts";
import { sharedWork } from "../system/shared-work.ts";
import { withTemporaryFolder, writeAtomically } from "../system/temporary.ts";
import { collect } from "../zip/collect.ts";
import { digestEntries } from "../zip/digest.ts";
import { type Entry, totalSize } from "../zip/entry.ts";
import { type CacheKey, cachePath } from "./kinds.ts";
import { hasHash } from "./known-hashes.ts";
import { SIZE_FILE } from "./upkeep.ts";

/** Gets an empty folder, and returns the path of what it made there. */
type Producer = (folder: string) => Promise<string>;

/**
 * How to detect a damaged item. The seal describes its content, and is written last: an item
 * without one is incomplete.
 */
interface Kind<T> {
  seal(path: string): Promise<{ seal: string; value: T; bytes: number }>;
  open(path: string, seal: string): Promise<T | undefined>;
}

/** The path of a cached file, which `produce` makes first if it is missing or damaged. */
export function cachedFile(key: CacheKey, name: string, produce: Producer): Promise<string> {
  return cached(key, name, produce, {
    async seal(path) {
      const { size, mode } = await stat(path);
      const seal = JSON.stringify({ mode, sha256: await hashFile(path, "base64") });
      return { seal, value: path, bytes: size };
    },
    async open(path, text) {
      const seal = JSON.parse(text);
      if (!(await hasHash(path, seal.sha256))) return undefined;
      // Some ways of restoring a cache lose the exec bit.
      if ((await stat(path)).mode !== seal.mode) await chmod(path, seal.mode);
      return path;
    },
  });
}

/**
 * Like `cachedFile`, for a folder's entries. An added, removed or changed file counts as damage.
 */
export function cachedTree(key: CacheKey, produce: Producer): Promise<Entry[]> {
  async function seal(path: string): Promise<{ seal: string; value: Entry[]; bytes: number }> {
    const value = collect([{ from: path, to: "" }], { projectRoot: path, isExcluded: () => false });
    return { seal: digestEntries(value), value, bytes: totalSize(value) };
  }
  return cached(key, "tree", produce, {
    seal,
    open: async (path, expected) =>
      seal(path).then((found) => (found.seal === expected ? found.value : undefined)),
  });
}

/** Like `cachedTree`, for a large folder that is used where it is. Only names and sizes are checked. */
export function cachedFolder(key: CacheKey, produce: Producer): Promise<string> {
  async function seal(path: string): Promise<{ seal: string; value: string; bytes: number }> {
    const names = readdirSync(path, { recursive: true, encoding: "utf8" }).sort();
    const files = names.flatMap((name) => {
      const stats = lstatSync(join(path, name));
      return stats.isFile() ? [{ name, size: stats.size, mode: stats.mode }] : [];
    });
    const bytes = files.reduce((total, { size }) => total + size, 0);
    return { seal: JSON.stringify(files), value: path, bytes };
  }
  return cached(key, "folder", produce, {
    seal,
    open: async (path, expected) => ((await seal(path)).seal === expected ? path : undefined),
  });
}

/** Items that are being opened or made now, so that parallel builds share the work. */
const shared = sharedWork<unknown>();

function cached<T>(key: CacheKey, name: string, produce: Producer, kind: Kind<T>): Promise<T> {
  const folder = cachePath(key);
  const path = join(folder, name);

  async function open(): Promise<T | undefined> {
    try {
      const value = await kind.open(path, await readFile(`${path}.seal`, "utf8"));
      // Trimming reads the folder's date as the time of last use. A read-only cache still works.
      await utimes(folder, new Date(), new Date()).catch(() => {});
      return value;
    } catch {
      return undefined;
    }
  }

  async function make(): Promise<T> {
    await mkdir(folder, { recursive: true });
    for (const leftover of await readdir(folder))
      await rm(join(folder, leftover), { recursive: true, force: true });
    await withTemporaryFolder(async (draft) => rename(await produce(draft), path), folder);
    const { seal, value, bytes } = await kind.seal(path);
    await writeFile(join(folder, SIZE_FILE), String(bytes));
    await writeAtomically(`${path}.seal`, (draft) => writeFile(draft, seal));
    return value;
  }

  async function get(): Promise<T> {
    const present = await open();
    if (present !== undefined) return present;
    const { exclusively } = await import("../system/exclusive.ts");
    return exclusively(path, async () => (await open()) ?? make());
  }

  return shared(path, get) as Promise<T>;
}
