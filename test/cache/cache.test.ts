import {
  appendFileSync,
  chmodSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { cachedFile, cachedTree } from "../../cli/cache/items.ts";
import { cachePath } from "../../cli/cache/kinds.ts";
import { hasHash } from "../../cli/cache/known-hashes.ts";
import { cacheItems, cacheLimit, trimCache } from "../../cli/cache/upkeep.ts";
import { hashFile } from "../../cli/system/hash.ts";
import { tempFolder, writeFiles } from "../support/project.ts";

beforeEach(() => void vi.stubEnv("LAYERKIT_CACHE_DIR", tempFolder()));
afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
});

const MINUTE = 60_000;

function setAge(path, minutes) {
  const time = new Date(Date.now() - minutes * MINUTE);
  utimesSync(path, time, time);
}

function tool() {
  const produce = vi.fn(async (folder) => {
    writeFileSync(join(folder, "made"), "tool", { mode: 0o755 });
    return join(folder, "made");
  });
  return { produce, get: () => cachedFile("toolchains/tool", "tool", produce) };
}

test("a file is made once, also for callers that ask together", async () => {
  const { produce, get } = tool();
  const paths = [...(await Promise.all([get(), get()])), await get()];
  expect(paths.map((path) => readFileSync(path, "utf8"))).toEqual(["tool", "tool", "tool"]);
  expect(produce).toHaveBeenCalledOnce();
});

test.each([
  ["changed", (path) => writeFileSync(path, "fool")],
  ["removed", (path) => rmSync(path)],
  ["left without its seal", (path) => rmSync(`${path}.seal`)],
  ["given half a seal", (path) => writeFileSync(`${path}.seal`, '{"mode"')],
])("a file that was %s is made again, and leftovers go", async (_, damage) => {
  const { produce, get } = tool();
  const path = await get();
  damage(path);
  writeFiles(dirname(path), { "draft/part": "" });
  expect(readFileSync(await get(), "utf8")).toBe("tool");
  expect(produce).toHaveBeenCalledTimes(2);
  expect(readdirSync(dirname(path)).sort()).toEqual(["bytes", "tool", "tool.seal"]);
});

test("a failure to make a file is not cached", async () => {
  const { produce, get } = tool();
  produce.mockRejectedValueOnce(new Error("offline"));
  await expect(get()).rejects.toThrow("offline");
  expect(readFileSync(await get(), "utf8")).toBe("tool");
});

test("opening a file restores its mode, and counts as a use", async () => {
  const { produce, get } = tool();
  const path = await get();
  const { mode } = statSync(path);
  chmodSync(path, 0o644);
  setAge(dirname(path), 60);
  await get();
  trimCache(0);
  expect(statSync(path).mode).toBe(mode);
  expect(produce).toHaveBeenCalledOnce();
});

test.each([
  ["added", (tree) => writeFileSync(join(tree, "c"), "")],
  ["removed", (tree) => rmSync(join(tree, "a"))],
  ["changed", (tree) => writeFileSync(join(tree, "lib/b"), "TWO")],
])("a tree is made again only after a file was %s", async (_, damage) => {
  const produce = vi.fn(async (folder) => {
    writeFiles(folder, { "made/a": "one", "made/lib/b": "two" });
    return join(folder, "made");
  });
  async function get() {
    const files = (await cachedTree("npm/tree", produce)).filter((entry) => entry.type === "file");
    return [files.map((file) => `${file.path} ${file.read()}`).sort(), produce.mock.calls.length];
  }
  const files = ["a one", "lib/b two"];
  expect(await get()).toEqual([files, 1]);
  expect(await get()).toEqual([files, 1]);
  damage(cachePath("npm/tree/tree"));
  expect(await get()).toEqual([files, 2]);
  expect(cacheItems(["npm"])).toMatchObject([{ kind: "npm", bytes: 6 }]);
});

test("a match is noted only for a file that has settled, and holds until the file changes", async () => {
  const file = join(tempFolder(), "zip");
  writeFileSync(file, "one");
  const hash = await hashFile(file, "base64");
  const now = vi.spyOn(Date, "now").mockReturnValue(statSync(file).ctimeMs + 1000);
  expect([await hasHash(file, hash), cacheItems().length]).toEqual([true, 0]);

  now.mockReturnValue(statSync(file).ctimeMs + 3000);
  expect([await hasHash(file, "other"), cacheItems().length]).toEqual([false, 0]);
  expect([await hasHash(file, hash), cacheItems().length]).toEqual([true, 1]);
  const [note] = cacheItems();
  setAge(note.path, 60);
  const { mtimeMs } = statSync(note.path);
  expect([await hasHash(file, hash), statSync(note.path).mtimeMs]).toEqual([true, mtimeMs]);
  expect(await hasHash(file, "other")).toBe(false);
  appendFileSync(file, "!");
  expect(await hasHash(file, hash)).toBe(false);
});

test("a match is noted in a cache that does not exist yet", async () => {
  const file = join(tempFolder({ zip: "one" }), "zip");
  vi.stubEnv("LAYERKIT_CACHE_DIR", join(tempFolder(), "new"));
  vi.spyOn(Date, "now").mockReturnValue(Date.now() + MINUTE);
  await hasHash(file, await hashFile(file, "base64"));
  expect(cacheItems()).toMatchObject([{ kind: "hashes" }]);
});

test("a whole item is opened without a lock, which a read-only cache could not give", async () => {
  const { get } = tool();
  await get();
  rmSync(cachePath("locks"), { recursive: true });
  await get();
  expect(existsSync(cachePath("locks"))).toBe(false);
});

test("an item's size is the noted one, or else measured", () => {
  writeFiles(cachePath("npm"), { "noted/bytes": "500", "plain/a/b": "four", single: "123" });
  const sizes = cacheItems().map(({ bytes }) => bytes);
  expect(sizes.sort((a, b) => a - b)).toEqual([3, 4, 500]);
});

test.each([
  [50, "a b c d e"],
  [49, "a b d e"],
  [30, "b d e"],
  [0, "d"],
])("trimming 50 bytes to %i leaves %s", (limit, left) => {
  const ages = { "npm/a": 80, "npm/b": 31, "python/c": 90, "npm/d": 29, "blocks/e": 1, "mine/f": 99 };
  for (const [key, minutes] of Object.entries(ages)) {
    mkdirSync(cachePath(key), { recursive: true });
    writeFileSync(cachePath(`${key}/file`), "0123456789");
    setAge(cachePath(key), minutes);
  }
  trimCache(limit);
  const kept = Object.keys(ages).filter((key) => existsSync(cachePath(key)));
  // "mine" is not the cache's own folder.
  expect(kept.map((key) => key.at(-1)).join(" ")).toBe(`${left} f`);
});

test("the limit is a whole number of MB", () => {
  const limit = (value) => vi.stubEnv("LAYERKIT_CACHE_MAX_MB", value) && cacheLimit();
  expect(["", "0", "12"].map(limit)).toEqual([4096 * 2 ** 20, 0, 12 * 2 ** 20]);
  for (const wrong of ["1.5", "-1", "2GB"]) expect(() => limit(wrong)).toThrow(wrong);
});
