import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { hostArch, onLinux, onWindows } from "../support/cli.ts";
import { elf } from "../support/elf.ts";
import { isAlive, plainExtension, rawZip, sandboxWith } from "../support/sandbox.ts";

const extension = (parts) => ({ "extensions/e": plainExtension(parts) });
const HANG = "await sleep(600_000)";

test.runIf(onLinux)("every process is frozen between invocations, and none outlives the sandbox", async () => {
  const ticker = 'let ticks = 0; setInterval(() => console.log("tick", process.pid, ++ticks), 10)';
  const daemon = `require("child_process").spawn(process.execPath, ["-e", ${JSON.stringify(ticker)}], { detached: true, stdio: "inherit" })`;
  const sandbox = await sandboxWith({
    opt: extension({ init: `${daemon}; ${ticker}` }),
    code: `${ticker}; export const handler = () => new Promise((r) => setTimeout(r, 100))`,
  });
  const pids = () => new Set(sandbox.logs.flatMap(({ line }) => /tick (\d+)/.exec(line)?.[1] ?? []));
  while (pids().size < 3) await sandbox.invoke();

  await sleep(100);
  const frozen = sandbox.logs.length;
  await sleep(300);
  expect(sandbox.logs).toHaveLength(frozen);
  await sandbox.stop();
  expect([...pids()].map(Number).filter(isAlive)).toEqual([]);
});

test("a timeout or crash resets the environment, a handler's error does not, and /tmp survives", async () => {
  const sandbox = await sandboxWith({
    opt: extension({ shutdown: "console.log(event.shutdownReason)" }),
    timeout: 3,
    code: `import { appendFileSync, readFileSync } from "node:fs";
      const file = (await import("node:os")).tmpdir() + "/starts";
      appendFileSync(file, "x");
      export async function handler(how) {
        if (how === "throw") throw new TypeError("mine");
        if (how === "hang") await new Promise((r) => setTimeout(r, 60_000));
        if (typeof how === "number") process.exit(how);
        return readFileSync(file, "utf8").length;
      }`,
  });
  const failure = async (how) => {
    const { error, requestId } = await sandbox.invoke(how);
    return `${error.errorType}: ${error.errorMessage.replace(requestId, "<id>")}`;
  };
  expect(await failure("throw")).toBe("TypeError: mine");
  expect(await sandbox.json()).toBe(1);
  expect(await failure("hang")).toBe("Sandbox.Timedout: RequestId: <id> Error: Task timed out after 3.00 seconds");
  // Init is now part of the invocation, so it has no duration of its own.
  expect(await sandbox.invoke()).toMatchObject({ payload: "2", initDurationMs: undefined });
  expect(await failure(3)).toBe("Runtime.ExitError: RequestId: <id> Error: Runtime exited with error: exit status 3");
  expect(await failure(0)).toBe("Runtime.ExitError: RequestId: <id> Error: Runtime exited without providing a reason");
  expect(sandbox.lines("extension:e")).toEqual(["timeout", "failure", "failure"]);
});

test("an init that runs past its limit is done again inside the invocation", async () => {
  const sandbox = await sandboxWith({
    initTimeout: 0.3,
    code: "await new Promise((r) => setTimeout(r, 600)); export const handler = () => 1",
  });
  expect(await sandbox.invoke()).toMatchObject({
    payload: "1",
    error: null,
    initDurationMs: undefined,
  });
  expect(sandbox.lines("platform")[1]).toMatch(/^INIT_REPORT .*\tPhase: init\tStatus: timeout$/);
});

test.each([
  [
    "registers under another name",
    extension({ name: "other" }),
    "Sandbox.Timedout",
    'registered as "other", but it must use its file\'s name, "e"',
  ],
  [
    "exits at once",
    { "extensions/e": "#!/usr/bin/env node\n" },
    "Extension.Crash",
    "e exited before it had registered",
  ],
  ["exits later", extension({ invoke: "process.exit(0)" }), "Extension.Crash", "even exit status 0 is a crash"],
  [
    "never registers",
    { "extensions/e": "#!/usr/bin/env node\nsetTimeout(() => {}, 600_000)" },
    "Sandbox.Timedout",
    "e never registered",
    0.2,
  ],
  [
    "never polls",
    extension({ events: [], init: HANG }),
    "Sandbox.Timedout",
    "e registered, but never called /event/next",
    2,
  ],
  [
    "stops polling",
    extension({ events: ["INVOKE"], invoke: HANG }),
    "Sandbox.Timedout",
    "e did not call /event/next again",
    2,
  ],
])("an extension that %s is explained", async (_how, opt, errorType, explanation, limit = 60) => {
  const sandbox = await sandboxWith({ opt, timeout: limit, initTimeout: limit });
  expect((await sandbox.invoke()).error.errorType).toBe(errorType);
  expect(sandbox.lines("layerkit").join("\n")).toContain(explanation);
});

test.runIf(onLinux).each([
  [{ "extensions/e": [0o744, "#!/bin/sh\n"] }, "Extension.LaunchError", "its mode is 744"],
  [{ "extensions/.keep": [0o755, "text"] }, "Extension.LaunchError", "exec format error"],
  [{ "extensions/e": "#!/bin/sh\r\n" }, "Extension.LaunchError", "CRLF"],
  [{ "extensions/e": "#!/no/such\n" }, "Extension.LaunchError", "needs /no/such"],
  [{ "extensions/e": [0o755, elf({ arch: "riscv" })] }, "Extension.LaunchError", `built for RISC-V, not ${hostArch}`],
  [{ bootstrap: [0o644, "#!/bin/sh\n"] }, "Runtime.InvalidEntrypoint", "/opt/bootstrap is not executable"],
])("launch failure %#", async (opt, errorType, reason) => {
  const { error } = await (await sandboxWith({ opt })).invoke();
  expect(error).toEqual({ errorType, errorMessage: expect.stringContaining(reason) });
});

describe("shutdown", () => {
  const code = 'process.on("SIGTERM", () => console.log("SIGTERM")); export const handler = () => process.pid';

  test("with no extension, the runtime is killed with no warning", async () => {
    const sandbox = await sandboxWith({ code });
    const pid = await sandbox.json();
    await sandbox.stop();
    expect([sandbox.lines("function"), isAlive(pid)]).toEqual([[], false]);
  });

  test.skipIf(onWindows)("an internal extension earns it a SIGTERM", async () => {
    const internal = plainExtension({ name: "inner", events: [] }).replace(/^#!.*/, "");
    const sandbox = await sandboxWith({
      task: {
        "index.mjs": `import "./inner.cjs"; await new Promise((r) => setTimeout(r, 500)); ${code}`,
        "inner.cjs": internal,
      },
    });
    await sandbox.invoke();
    await sandbox.stop();
    expect(sandbox.lines("function").join()).toContain("SIGTERM");
  });

  test.skipIf(onWindows)(
    "the runtime goes first; a subscriber is killed at its deadline, and others at once",
    async () => {
      const noTerm = 'process.on("SIGTERM", () => console.log("SIGTERM"))';
      const opt = {
        ...extension({
          init: noTerm,
          shutdown: `console.log(event.deadlineMs - Date.now() <= 2000); ${HANG}`,
        }),
        "extensions/deaf": plainExtension({
          events: [],
          init: noTerm,
          shutdown: 'console.log("told")',
        }),
      };
      const sandbox = await sandboxWith({ opt, code });
      await sandbox.invoke();
      const before = sandbox.logs.length;
      await sandbox.stop();
      expect(sandbox.logs.slice(before)).toEqual([
        { source: "function", line: expect.stringContaining("SIGTERM") },
        { source: "extension:e", line: "true" },
        { source: "layerkit", line: expect.stringContaining("e had not exited") },
      ]);
    },
  );
});

test("extensions do not see the runtime's variables, and nobody sees the user's", async () => {
  process.env.USERS_SECRET = "1";
  const sandbox = await sandboxWith({
    opt: extension({ init: "console.log(JSON.stringify(process.env))" }),
    code: "export const handler = () => process.env",
    env: { MINE: "a", _HIDDEN: "b" },
  });
  const runtime = await sandbox.json();
  const seen = JSON.parse(sandbox.lines("extension:e")[0]);
  expect(runtime).toMatchObject({
    MINE: "a",
    AWS_ACCESS_KEY_ID: "layerkit",
    AWS_EXECUTION_ENV: "AWS_Lambda_nodejs24.x",
  });
  expect(runtime).not.toHaveProperty("USERS_SECRET");
  expect(
    Object.keys(runtime)
      .filter((name) => !(name in seen))
      .sort(),
  ).toEqual([
    "AWS_EXECUTION_ENV",
    "AWS_LAMBDA_LOG_GROUP_NAME",
    "AWS_LAMBDA_LOG_STREAM_NAME",
    "AWS_XRAY_CONTEXT_MISSING",
    "AWS_XRAY_DAEMON_ADDRESS",
    "LAMBDA_RUNTIME_DIR",
    "LAMBDA_TASK_ROOT",
    "NODE_PATH",
    "_HANDLER",
    "_HIDDEN",
    "_X_AMZN_TRACE_ID",
  ]);
});

describe.skipIf(onWindows).each([true, false])("with isolate: %s", (isolate) => {
  test.each(["20", "24"])("Node %s finds layers by import, require, PATH, options and wrapper", async (major) => {
    const esm = (name, value) => ({
      [`${name}/package.json`]: '{"type":"module","exports":{"import":"./i.js"}}',
      [`${name}/i.js`]: `export default "${value}"`,
    });
    const first = await rawZip({
      ...esm("nodejs/node_modules/esm", "general"),
      "nodejs/node_modules/cjs/index.js": 'module.exports = "first"',
    });
    const sandbox = await sandboxWith({
      isolate,
      runtime: `nodejs${major}.x`,
      layers: [first],
      opt: {
        ...esm(`nodejs/node${major}/node_modules/esm`, "for this version"),
        "nodejs/node_modules/cjs/index.js": 'module.exports = "later wins"',
        "bin/tool": "#!/bin/sh\necho tool",
        "bin/wrap": '#!/bin/sh\necho wrapping > /dev/stderr\nWRAPPED=yes exec "$@"',
        "hook.cjs": 'globalThis.hooked = "hooked"',
      },
      env: { AWS_LAMBDA_EXEC_WRAPPER: "/opt/bin/wrap", NODE_OPTIONS: "--require /opt/hook.cjs" },
      code: `import esm from "esm";
        import { execSync } from "node:child_process";
        const cjs = (await import("node:module")).createRequire(import.meta.url)("cjs");
        export const handler = async () => [parseInt(process.versions.node) + "", esm, cjs, execSync("tool") + "", process.env.WRAPPED, hooked];`,
    });
    expect(await sandbox.json()).toEqual([major, "for this version", "later wins", "tool\n", "yes", "hooked"]);
    expect(sandbox.lines("function")).toEqual(["wrapping"]);
  });
});

test.each([
  ["nodejs20.x", { payload: '"called back"', error: null }],
  ["nodejs24.x", { error: { errorType: "Runtime.CallbackHandlerDeprecated" } }],
])("a callback handler on %s", async (runtime, result) => {
  const task = {
    "index.js": 'exports.handler = (event, context, callback) => void setTimeout(callback, 1, null, "called back")',
  };
  expect(await (await sandboxWith({ runtime, task })).invoke()).toMatchObject(result);
});

test("a missing wrapper is exit status 127", async () => {
  const { error } = await (await sandboxWith({ env: { AWS_LAMBDA_EXEC_WRAPPER: "/opt/none" } })).invoke();
  expect(error).toMatchObject({
    errorType: "Runtime.ExitError",
    errorMessage: expect.stringContaining("exit status 127"),
  });
});

test("layers that Lambda would not take together are refused", async () => {
  const half = await rawZip({ big: Buffer.alloc(126 * 2 ** 20) });
  await expect(sandboxWith({ layers: [half], opt: { other: Buffer.alloc(126 * 2 ** 20) } })).rejects.toThrow(
    "must be under 250.0 MB",
  );
  await expect(sandboxWith({ layers: [await rawZip({ a: "" })], opt: { "a/b": "" } })).rejects.toThrow(
    "/opt/a is both",
  );
  await expect(sandboxWith({ layers: [..."abcdef"].map((name) => `${name}.zip`) })).rejects.toThrow("takes 5 at most");
});
