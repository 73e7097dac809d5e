import { randomBytes } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { expect, test, vi } from "vitest";
import { binary, layerkit, layerkitJson, onLinux, testEnv } from "../support/cli.ts";
import { tempFolder } from "../support/project.ts";
import { isAlive } from "../support/sandbox.ts";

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

test.runIf(onLinux).each([
  ["size=1m", "error: The disk is full"],
  ["ro", "error: The file system is read-only"],
])("dist/ mounted %s gives the cause, and keeps no draft", async (options, message) => {
  expect(await buildWithMount(project(), "dist", options)).toMatchObject({
    exitCode: 1,
    stdout: "",
    stderr: expect.stringContaining(message),
  });
});

test.runIf(onLinux).each(["size=1m", "ro"])("a cache mounted %s changes no byte of a zip", async (options) => {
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

test.runIf(onLinux)("a read-only cache that lacks a toolchain names the setting that moves it", async () => {
  const root = tempFolder();
  await layerkitJson(root, ["new", "extension"]);
  const { exitCode, stderr } = await buildWithMount(root, "cache", "ro", { LAYERKIT_CACHE_DIR: join(root, "cache") });
  expect({ exitCode, stderr }).toEqual({
    exitCode: 1,
    stderr: expect.stringMatching(/read-only[\s\S]*LAYERKIT_CACHE_DIR/),
  });
});

test("an unreachable registry gives the cause, and leaves no half of a toolchain", async () => {
  const [root, cache] = [tempFolder(), tempFolder()];
  await layerkitJson(root, ["new", "extension"]);
  const env = {
    LAYERKIT_CACHE_DIR: cache,
    npm_config_registry: "http://127.0.0.1:1",
    npm_config_cache: tempFolder(),
    npm_config_fetch_retries: "0",
    npm_config_noproxy: "127.0.0.1",
  };
  expect(await layerkit(root, ["build"], { env })).toMatchObject({
    exitCode: 1,
    stderr: expect.stringContaining("ECONNREFUSED"),
  });
  expect(readdirSync(cache, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile())).toEqual([]);
});

test.runIf(onLinux)("Ctrl-C ends what the build started, and leaves nothing behind", async () => {
  const root = tempFolder({
    "layers/a/layer.json": {
      kind: "dependency",
      architectures: "any",
      build: { with: "command", run: "echo $$ > pid; exec sleep 600" },
    },
  });
  const [pidFile, scratch] = [join(root, "layers/a/pid"), tempFolder()];
  const building = layerkit(root, ["build"], { env: { TMPDIR: scratch }, detached: true });
  await vi.waitFor(() => expect(readFileSync(pidFile, "utf8")).toMatch(/\d\n/), { timeout: 30_000 });
  process.kill(-building.pid, "SIGINT");
  expect(await building).toMatchObject({ signal: "SIGINT", stderr: expect.stringContaining("Interrupted") });
  await vi.waitFor(() => expect(isAlive(Number(readFileSync(pidFile, "utf8")))).toBe(false));
  expect([readdirSync(scratch), existsSync(join(root, "dist"))]).toEqual([[], false]);
});

test("builds at once agree, and leave one whole zip", async () => {
  const [root, env] = [project(), { LAYERKIT_CACHE_DIR: tempFolder() }];
  const hashes = await Promise.all([1, 2, 3].map(() => hashOf(root, env)));
  expect([new Set(hashes).size, readdirSync(join(root, "dist"))]).toEqual([1, ["a-any.json", "a-any.zip"]]);
  expect((await layerkitJson(root, ["build"], { env })).artifacts[0].cached).toBe(true);
});

test("a project's path may have spaces, accents and a $, and a command may run in a subfolder", async () => {
  const root = join(tempFolder(), "my café $HOME 'x'");
  mkdirSync(root);
  await layerkitJson(root, ["new", "wrapper", "w"]);
  await layerkitJson(root, ["new", "extension", "e", "--template", "script"]);
  writeFileSync(join(root, "event.json"), Buffer.from('\uFEFF{"é": 1} // as Notepad saves it\r\n', "utf16le"));
  const { invocations } = await layerkitJson(join(root, "layers/e/src"), [
    "invoke",
    "--timeout",
    "60",
    "--event",
    "../../../event.json",
    "e",
    "w",
  ]);
  expect(invocations[0].payload).toBe('{"received":{"é":1}}');
});
