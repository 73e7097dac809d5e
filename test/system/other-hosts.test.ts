// The code that differs on macOS and Windows, given their values.
import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import { cacheFolder } from "../../cli/system/cache-folder.ts";
import { platformName, TOOLCHAINS } from "../../cli/toolchains/catalog.ts";

afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
  vi.doUnmock("node:path");
});

test("paths with drives and backslashes", async () => {
  vi.resetModules();
  vi.doMock("node:path", async () => (await vi.importActual("node:path")).win32);
  const { ancestors, isWithin, relativePosix } = await import("../../cli/system/paths.ts");
  expect(ancestors("C:\\a\\b")).toEqual(["C:\\a\\b", "C:\\a", "C:\\"]);
  expect(relativePosix("C:\\a", "c:\\A\\b\\c.js")).toBe("b/c.js");
  expect(["c:\\A\\b", "C:\\ab", "D:\\a\\b"].map((path) => isWithin("C:\\a", path))).toEqual([true, false, false]);
});

test.each([
  ["win32", "/local/layerkit/Cache"],
  ["darwin", join(homedir(), "Library/Caches/layerkit")],
  ["linux", "/xdg/layerkit"],
])("on %s, the cache is in %s", (platform, folder) => {
  vi.stubEnv("LAYERKIT_CACHE_DIR", "").stubEnv("LOCALAPPDATA", "/local").stubEnv("XDG_CACHE_HOME", "/xdg");
  vi.spyOn(process, "platform", "get").mockReturnValue(platform);
  expect(cacheFolder()).toBe(resolve(folder));
});

test.each([
  { os: "darwin", cpu: "arm64" },
  { os: "win32", cpu: "x64" },
])("Bun and Node are pinned for %o", (platform) => {
  for (const tool of ["bun", "node"]) expect(TOOLCHAINS[tool].packages[platformName(platform)][1]).toMatch(/^sha512-/);
});
