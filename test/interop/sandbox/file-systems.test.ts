// Builds on a full or read-only disk. A user namespace lets a test mount one without root.
import { randomBytes } from "node:crypto";
import { mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { expect, test } from "vitest";
import { binary, layerkitJson, testEnv } from "../../support/cli.ts";
import { tempFolder } from "../../support/project.ts";

const project = () =>
  tempFolder({
    "layers/a/layer.json": { kind: "dependency", architectures: "any", files: { data: "data" } },
    "layers/a/data": randomBytes(3 << 20),
  });
const hashOf = async (root, env) => (await layerkitJson(root, ["build"], { env })).artifacts[0].codeSha256;

/** Builds with a small file system of its own on `folder`, and lists what is left there. */
async function buildWithMount(root, folder, mountOptions, env) {
  mkdirSync(join(root, folder), { recursive: true });
  const script = 'mount -t tmpfs -o "$1" none "$0" || exit 9; shift; "$@" >&2; status=$?; ls -A "$0"; exit $status';
  return execa("unshare", ["-Urm", "sh", "-c", script, folder, mountOptions, process.execPath, binary, "build"], {
    cwd: root,
    env: { ...testEnv, ...env },
    extendEnv: false,
    reject: false,
  });
}

test.each([
  ["size=1m", "error: The disk is full"],
  ["ro", "error: The file system is read-only"],
])("dist/ mounted %s gives the cause, and keeps no draft", async (options, message) => {
  expect(await buildWithMount(project(), "dist", options)).toMatchObject({
    exitCode: 1,
    stdout: "",
    stderr: expect.stringContaining(message),
  });
});

test.each(["size=1m", "ro"])("a cache mounted %s changes no byte of a zip", async (options) => {
  const root = project();
  const { exitCode, stderr } = await buildWithMount(root, "cache", options, {
    LAYERKIT_CACHE_DIR: join(root, "cache"),
  });
  expect(exitCode, stderr).toBe(0);
  const { codeSha256 } = JSON.parse(readFileSync(join(root, "dist/a-any.json"), "utf8"));
  expect(
    await hashOf(
      tempFolder({
        "layers/a/layer.json": readFileSync(join(root, "layers/a/layer.json")),
        "layers/a/data": readFileSync(join(root, "layers/a/data")),
      }),
    ),
  ).toBe(codeSha256);
});

test("a read-only cache that lacks a toolchain names the setting that moves it", async () => {
  const root = tempFolder();
  await layerkitJson(root, ["new", "extension"]);
  const { exitCode, stderr } = await buildWithMount(root, "cache", "ro", { LAYERKIT_CACHE_DIR: join(root, "cache") });
  expect({ exitCode, stderr }).toEqual({
    exitCode: 1,
    stderr: expect.stringMatching(/read-only[\s\S]*LAYERKIT_CACHE_DIR/),
  });
});
