import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { startSandbox } from "../../lib/cli/testing.js";
import { hostArch, layerkit, layerkitJson, onLinux, onWindows } from "../support/cli.ts";
import { tempFolder, withMode } from "../support/project.ts";
import { isAlive, rawZip } from "../support/sandbox.ts";

const project = (code, files = {}) =>
  tempFolder({
    "layers/a/layer.json": {
      kind: "dependency",
      files: { f: "layer.json" },
      env: { FROM_LAYER: "1" },
    },
    "layers/a/example/index.mjs": code,
    ...files,
  });
const ECHO = "export const handler = (event) => event";
const payload = async (root, args, options) =>
  JSON.parse((await layerkitJson(root, ["invoke", "--timeout", "60", ...args], options)).invocations[0].payload);

test("new and then invoke shows an extension's whole life", async () => {
  const root = tempFolder();
  await layerkitJson(root, ["new", "extension", "hello", "--template", "script"]);
  const { stdout, stderr, exitCode } = await layerkit(root, ["invoke", "--count", "2", "--idle", "10"]);
  expect({ stdout, exitCode }).toEqual({ stdout: '{"received":{}}\n{"received":{}}', exitCode: 0 });
  const invocation = [
    "[platform] START",
    "[hello] invoked:",
    "[platform] END",
    "[platform] REPORT",
    "[layerkit] hello",
  ];
  expect(stderr.match(/^\[\w+\] \S+/gm)).toEqual([
    "[platform] INIT_START",
    "[platform] EXTENSION",
    ...invocation,
    ...invocation,
    "[hello] stopping:",
  ]);
  expect(stderr).toMatch(/hello added [\d.]+ ms to init and [\d.]+ ms to this invocation/);
});

test.skipIf(onWindows)("the binary template's example calls its program", async () => {
  const root = tempFolder();
  await layerkitJson(root, ["new", "dependency", "tool", "--template", "binary"]);
  expect(await payload(root, ["--no-isolate"])).toBe("Hello from tool");
});

test("--json has the documented fields, and a failed invocation exits 1", async () => {
  const root = project('export function handler() { console.log("before"); throw new RangeError("no") }');
  const { invocations, logs } = await layerkitJson(root, ["invoke"], { exitCode: 1 });
  expect(invocations).toMatchObject([
    {
      requestId: expect.any(String),
      payload: expect.stringContaining("trace"),
      error: { errorType: "RangeError", errorMessage: "no" },
      durationMs: expect.any(Number),
    },
  ]);
  expect(logs).toContainEqual({
    source: "function",
    line: expect.stringMatching(/\tINFO\tbefore$/),
  });
});

test("the event comes from a file as people save it, from stdin, or from beside the function", async () => {
  const saved = Buffer.from('\uFEFF{\r\n  // why\r\n  "name": "café // x",\r\n  "list": [1,],\r\n}', "utf16le");
  const root = project(ECHO, { "saved.json": saved, "layers/a/example/event.json": "7" });
  expect(await payload(root, ["--event", "saved.json"])).toEqual({ name: "café // x", list: [1] });
  expect(await payload(root, ["--event", "-"], { input: "[true]" })).toEqual([true]);
  expect(await payload(root, [])).toBe(7);
});

test("variables and credentials arrive only when asked for", async () => {
  const root = project("export const handler = () => process.env", {
    config: "[profile p]\nregion=sa-east-1\naws_access_key_id=fromprofile\naws_secret_access_key=x\n",
  });
  const env = { PASSED: "on", KEPT: "back", AWS_CONFIG_FILE: join(root, "config") };
  const seen = await payload(root, ["--env", "LIST=a,b=c", "--env", "PASSED", "--profile", "p"], {
    env,
  });
  expect(seen).toMatchObject({
    FROM_LAYER: "1",
    LIST: "a,b=c",
    PASSED: "on",
    AWS_ACCESS_KEY_ID: "fromprofile",
    AWS_REGION: "sa-east-1",
  });
  expect([seen.KEPT, seen.AWS_SESSION_TOKEN]).toEqual([undefined, undefined]);
});

test("anyone's zip runs with no project and no function", async () => {
  const zip = await rawZip({ "share/x": "" });
  expect(await payload(tempFolder(), [zip, "--event", "-"], { input: '"hi"' })).toBe("hi");
});

test.each([
  [["--count", "0"], 2, "--count cannot be"],
  [["--timeout", "soon"], 2, "--timeout cannot be"],
  [["--env", "NOT_SET_ANYWHERE"], 2, "has no value"],
  [["--runtime", "node24.x"], 2, "is not one of Lambda's runtimes"],
  [["--runtime", "java21"], 2, "cannot be run locally"],
  [["--function", "nowhere"], 2, "is not a folder"],
  [["--event", "broken.json"], 2, "broken.json:1:6"],
  [["broken.zip"], 1, "it is not a zip"],
  [["--arch", hostArch === "arm64" ? "x86_64" : "arm64"], 1, "takes qemu"],
])("%j is refused", async (args, exitCode, message) => {
  const root = project(ECHO, { "broken.json": '{"a" 1}', "broken.zip": "text" });
  const { error } = await layerkitJson(root, ["invoke", ...args], { exitCode, env: { PATH: "" } });
  expect(error.message).toContain(message);
});

test.runIf(onLinux)("where namespaces are not allowed, it says so once and carries on", async () => {
  const bin = tempFolder({
    unshare: withMode(0o755, "#!/bin/sh\necho 'unshare: Operation not permitted' >&2; exit 1"),
  });
  const env = { PATH: `${bin}:${process.env.PATH}` };
  const { stdout, stderr } = await layerkit(project(ECHO), ["invoke", "--count", "2"], { env });
  expect(stdout).toBe("{}\n{}");
  expect(stderr.match(/warning: .*Operation not permitted/g)).toHaveLength(1);
});

test.runIf(onLinux).each(["SIGINT", "SIGKILL"])("%s while frozen leaves no process or folder", async (signal) => {
  const TMPDIR = tempFolder();
  const running = layerkit(
    project("export const handler = () => process.pid"),
    ["invoke", "--count", "2", "--idle", "600000"],
    { env: { TMPDIR } },
  );
  const pid = await new Promise((resolve) => running.stdout.once("data", (chunk) => resolve(Number(chunk))));
  expect([isAlive(pid), readdirSync(TMPDIR).length]).toEqual([true, 1]);
  running.kill(signal);
  expect((await running).signal).toBe(signal);
  await vi.waitFor(() => expect([isAlive(pid), readdirSync(TMPDIR)]).toEqual([false, []]), {
    timeout: 10_000,
  });
});

test("before Node 24, a handler may answer through its context", async () => {
  const root = project("export const handler = (event, context, callback) => context.succeed(7)");
  expect(await payload(root, ["--runtime", "nodejs20.x"])).toBe(7);
});

test.each([
  [["--env", "AWS_LAMBDA_MAX_CONCURRENCY=4"], "Lambda sets AWS_LAMBDA_MAX_CONCURRENCY itself"],
  [["--event", "layers"], "layers is a folder"],
])("%s is refused", async (args, message) => {
  expect(await layerkit(project(ECHO), ["invoke", ...args])).toMatchObject({
    exitCode: 2,
    stderr: expect.stringContaining(message),
  });
});

test.each([
  [{ arch: "sparc" }, '"sparc" is not one of'],
  [{ timeout: -1 }, 'timeout cannot be "-1"'],
])("layerkit/testing refuses %o", async (options, message) => {
  await expect(startSandbox(options)).rejects.toThrow(message);
});

test("the example is one for a runtime that every layer lists, and any other runtime gets a warning", async () => {
  const layer = (runtimes) => ({ kind: "dependency", files: { f: "layer.json" }, runtimes });
  const root = tempFolder({
    "layers/a/layer.json": layer(["python3.13", "nodejs24.x"]),
    "layers/a/example/index.py": "",
    "layers/b/layer.json": layer(["nodejs24.x"]),
    "layers/b/example/index.mjs": 'export const handler = () => "from b"',
  });
  expect(await payload(root, [])).toBe("from b");
  const { stderr } = await layerkit(root, ["invoke", "b", "--runtime", "nodejs20.x"]);
  expect(stderr).toContain("nodejs20.x, which b does not list");
});
