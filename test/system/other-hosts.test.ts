// The code that differs on macOS and Windows, given their values.
import { homedir } from "node:os";
import { join } from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import { platformName, TOOLCHAINS } from "../../cli/build/toolchains/catalog.ts";
import { cacheFolder } from "../../cli/system/cache-folder.ts";
import { findOnPath } from "../../cli/system/paths.ts";
import { tempFolder } from "../support/project.ts";

afterEach(() => {
  vi.unstubAllEnvs();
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

test("Windows finds a program's .cmd shim, and not the shell script beside it", () => {
  const folder = tempFolder({ uv: "", "uv.cmd": "" });
  vi.stubEnv("PATH", folder);
  expect([findOnPath("uv", "win32"), findOnPath("uv", "darwin")]).toEqual([join(folder, "uv.cmd"), join(folder, "uv")]);
});

test("the cache is where each system keeps them", () => {
  const env = { LOCALAPPDATA: "/local", XDG_CACHE_HOME: "/xdg" };
  expect(["win32", "darwin", "linux"].map((platform) => cacheFolder(env, platform))).toEqual([
    join("/local/layerkit/Cache"),
    join(homedir(), "Library/Caches/layerkit"),
    join("/xdg/layerkit"),
  ]);
});

test.each([
  { os: "darwin", cpu: "arm64" },
  { os: "win32", cpu: "x64" },
])("Bun and Node are pinned for %o", (platform) => {
  for (const tool of ["bun", "node"]) expect(TOOLCHAINS[tool].packages[platformName(platform)][1]).toMatch(/^sha512-/);
});
