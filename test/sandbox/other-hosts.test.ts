import { existsSync, lstatSync, readdirSync, realpathSync } from "node:fs";
import { join, win32 } from "node:path";
import { execa } from "execa";
import { expect, test } from "vitest";
import { buildChecked } from "../../cli/api/build-checked.ts";
import { nodeLauncher } from "../../cli/artifact/node-launcher.ts";
import { openProject, selectLayers } from "../../cli/project/project.ts";
import { silentReporter } from "../../cli/reporter.ts";
import { launchCommand } from "../../cli/sandbox/host/launch.ts";
import { movePaths } from "../../cli/sandbox/host/moved-paths.ts";
import { standInOnWindows } from "../../cli/sandbox/host/windows-files.ts";
import { startOnWindows } from "../../cli/sandbox/host/windows-programs.ts";
import { hostArch, layerkitJson, onWindows } from "../support/cli.ts";
import { elf } from "../support/elf.ts";
import { link, tempFolder, withMode } from "../support/project.ts";
import { sandboxWith } from "../support/sandbox.ts";

test.each(["bun", "node-sea"])(
  "a %s build for the host runs without isolation, and stays out of dist/",
  async (template) => {
    const root = tempFolder();
    await layerkitJson(root, ["new", "extension", "e", "--template", template]);
    const [layer] = await selectLayers(await openProject(root), []);
    const [{ zip }] = await buildChecked([{ layer, target: hostArch }], {
      reporter: silentReporter,
      forHost: true,
    });
    expect(existsSync(join(root, "dist"))).toBe(false);

    const sandbox = await sandboxWith({ layers: [zip], isolate: false });
    const { requestId } = await sandbox.invoke();
    expect(sandbox.lines("extension:e")).toEqual([`invoked: ${requestId}`]);
  },
);

const machine = { view: (path) => path, onHost: (path) => path };
const commandOn = (platform, content) => {
  const path = join(tempFolder({ e: content }), "e");
  return launchCommand(path, "arm64", machine, platform).map((word) => (word === path ? "e" : word));
};

test("Windows finds a script's interpreter on the PATH, and needs no exec bit", () => {
  expect(commandOn("win32", "#!/usr/bin/env node\n")).toEqual(["node", "e"]);
  expect(commandOn("win32", "#!/usr/bin/env -S node --no-warnings\n")).toEqual(["node", "--no-warnings", "e"]);
  expect(commandOn("win32", "#!/var/lang/bin/node --no-warnings\n")).toEqual(["node", "--no-warnings", "e"]);
  expect(commandOn("win32", "MZ")).toEqual(["e"]);
  expect(() => commandOn("win32", "#!/bin/no-such-shell\n")).toThrow("needs no-such-shell on the PATH");
});

test("Windows does the work of our own launcher, but not of one that was edited", () => {
  const script = nodeLauncher("../lib/e.cjs");
  const opt = tempFolder({ "extensions/renamed": script, "extensions/edited": script.replace("unset", "# unset") });
  const start = (name) => ({ command: [join(opt, "extensions", name), "x"], env: { A: "a", NODE_OPTIONS: "-r b" } });
  expect(startOnWindows(start("renamed"))).toEqual({
    command: ["node", join(opt, "lib/e.cjs"), "x"],
    env: { A: "a", LAYERKIT_EXTENSION_NAME: "renamed" },
  });
  expect(startOnWindows(start("edited"))).toEqual(start("edited"));
});

test("Windows gets search paths with its own separators", () => {
  const view = (path) => win32.join("C:\\t", path);
  expect(movePaths("NODE_PATH", "/opt/a:/var/task", view, "win32")).toBe("C:\\t\\opt\\a;C:\\t\\var\\task");
  expect(movePaths("ROUTES", "/a:/b", view, "win32")).toBe("/a:/b");
});

test("Node loads what NODE_OPTIONS names from a stand-in whose path has a space, a # and an accent", async () => {
  const names = ["a.mjs", "b.mjs", "c.mjs", "d.cjs", "e f.cjs"];
  const files = names.map((name) => [`é #1/opt/${name}`, `console.log("${name[0]}");`]);
  const root = join(tempFolder(Object.fromEntries(files)), "é #1");
  const given =
    '--import /opt/a.mjs --import=/opt/b.mjs --import file:///opt/c.mjs -r /opt/d.cjs --require="/opt/e f.cjs"';
  const env = { NODE_OPTIONS: movePaths("NODE_OPTIONS", given, (path) => join(root, path)) };
  const { stdout } = await execa(process.execPath, ["--input-type=module", "-e", "0"], { env });
  expect(stdout.split("\n").sort().join("")).toBe("abcde");
});

test.skipIf(onWindows)("for Windows, a function's links are copied as junctions and files", () => {
  const source = tempFolder({ "store/a/i.js": "a", a: link("store/a"), "i.js": link("a/i.js"), gone: link("x") });
  const root = tempFolder();
  standInOnWindows(root, [{ source, path: "/var/task" }]);
  const task = join(root, "var/task");
  expect(readdirSync(task).sort()).toEqual(["a", "i.js", "store"]);
  expect(realpathSync(join(task, "a"))).toBe(join(task, "store/a"));
  expect(lstatSync(join(task, "i.js")).isFile()).toBe(true);
});

test.skipIf(onWindows)("macOS runs its own programs, and says why it cannot run Linux's", () => {
  expect(commandOn("darwin", withMode(0o755, Buffer.from("cffaedfe", "hex")))).toEqual(["e"]);
  expect(() => commandOn("darwin", withMode(0o755, elf({ arch: "arm64" })))).toThrow("is a Linux program");
});
