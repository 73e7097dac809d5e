import { randomBytes } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { layerkit, layerkitJson, onLinux, onWindows } from "../support/cli.ts";
import { tempFolder } from "../support/project.ts";
import { isAlive } from "../support/sandbox.ts";

const project = () =>
  tempFolder({
    "layers/a/layer.json": { kind: "dependency", architectures: "any", files: { data: "data" } },
    "layers/a/data": randomBytes(3 << 20),
  });
const hashOf = async (root, env) => (await layerkitJson(root, ["build"], { env })).artifacts[0].codeSha256;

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

test.runIf(onLinux)("the next run clears what a killed one left, and not what a running one uses", async () => {
  const root = tempFolder({
    "layers/a/layer.json": {
      kind: "dependency",
      architectures: "any",
      build: { with: "command", run: "echo $$ > pid; exec sleep 600" },
    },
  });
  const [pidFile, env] = [join(root, "layers/a/pid"), { TMPDIR: tempFolder() }];
  const building = layerkit(root, ["build"], { env, detached: true });
  await vi.waitFor(() => expect(readFileSync(pidFile, "utf8")).toMatch(/\d\n/), { timeout: 30_000 });
  const ours = () => readdirSync(env.TMPDIR).filter((name) => name.startsWith("layerkit-"));
  await hashOf(project(), env);
  process.kill(-building.pid, "SIGKILL");
  await building;
  expect(ours()).toHaveLength(1);
  await hashOf(project(), env);
  expect(ours()).toEqual([]);
});

test.runIf(onLinux)("a tool that runs out of space is not given its usual fix", async () => {
  const root = tempFolder({
    "layers/a/layer.json": {
      kind: "dependency",
      architectures: "any",
      build: { with: "command", run: "LC_ALL=C cp layer.json /dev/full" },
    },
  });
  expect((await layerkitJson(root, ["build"], { exitCode: 1 })).error).toMatchObject({
    message: expect.stringMatching(/^The disk is full/),
    fix: expect.stringContaining("Free some space"),
  });
});

test("builds at once agree, and leave one whole zip", async () => {
  const [root, env] = [project(), { LAYERKIT_CACHE_DIR: tempFolder() }];
  const hashes = await Promise.all([1, 2, 3].map(() => hashOf(root, env)));
  expect([new Set(hashes).size, readdirSync(join(root, "dist"))]).toEqual([1, ["a-any.json", "a-any.zip"]]);
  expect((await layerkitJson(root, ["build"], { env })).artifacts[0].cached).toBe(true);
});

test.skipIf(onWindows)(
  "a project's path may have spaces, accents and a $, and a command may run in a subfolder",
  async () => {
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
  },
);
