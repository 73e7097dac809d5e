import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { buildChecked } from "../../cli/api/build-checked.ts";
import { openProject, selectLayers } from "../../cli/project/project.ts";
import { silentReporter } from "../../cli/reporter.ts";
import { launchCommand } from "../../cli/sandbox/host/launch.ts";
import { hostArch, layerkitJson, onWindows } from "../support/cli.ts";
import { elf } from "../support/elf.ts";
import { tempFolder, withMode } from "../support/project.ts";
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
  expect(commandOn("win32", "#!/bin/sh\n")).toEqual(["sh", "e"]);
  expect(commandOn("win32", "MZ")).toEqual(["e"]);
});

test.skipIf(onWindows)("macOS runs its own programs, and says why it cannot run Linux's", () => {
  expect(commandOn("darwin", withMode(0o755, Buffer.from("cffaedfe", "hex")))).toEqual(["e"]);
  expect(() => commandOn("darwin", withMode(0o755, elf({ arch: "arm64" })))).toThrow("is a Linux program");
});
