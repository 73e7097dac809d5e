// What fails on Lambda's Node runtimes fails here too. test/interop/sandbox/node-client.test.ts holds
// the stand-in's answers to those of AWS's own client.
import { describe, expect, test } from "vitest";
import { layerkit, onWindows } from "../support/cli.ts";
import { tempFolder } from "../support/project.ts";
import { fakeRegistry } from "../support/registry.ts";
import { plainExtension, rawZip, sandboxWith } from "../support/sandbox.ts";

const MODULES = "nodejs/node_modules";
const ONLY_ESM = {
  [`${MODULES}/esm/package.json`]: '{"type":"module","exports":"./index.js"}',
  [`${MODULES}/esm/index.js`]: "export const word = 'esm'",
};
const errorOf = async (sandbox, event) => (await sandbox.invoke(event)).error;

describe.each(["nodejs20.x", "nodejs24.x"])("%s", (runtime) => {
  test("require() of an ES module fails, with a fix that works", async () => {
    const options = {
      runtime,
      opt: ONLY_ESM,
      task: { "index.js": "exports.handler = async () => require('esm').word" },
    };
    const sandbox = await sandboxWith(options);
    expect((await errorOf(sandbox)).errorMessage).toContain("require() of ES Module");
    await expect.poll(() => sandbox.lines("layerkit").join("\n")).toMatch(/NODE_OPTIONS=\S+/);
    const [, NODE_OPTIONS] = /NODE_OPTIONS=(\S+)/.exec(sandbox.lines("layerkit").join("\n"));
    expect(await (await sandboxWith({ ...options, env: { NODE_OPTIONS } })).json()).toBe("esm");
  });

  test("a stream that is only ended loses its prelude, and its handler must be async", async () => {
    const sandbox = await sandboxWith({
      runtime,
      code: `export const handler = awslambda.streamifyResponse((event, raw) => {
        if (event === "not async") return;
        const stream = awslambda.HttpResponseStream.from(raw, { statusCode: 404 });
        if (event === "write") stream.write("");
        stream.end("gone");
        return Promise.resolve();
      })`,
    });
    expect((await sandbox.invoke("end")).payload).toBe("gone");
    expect((await sandbox.invoke("write")).payload).toBe(`{"statusCode":404}${"\0".repeat(8)}gone`);
    expect((await errorOf(sandbox, "not async")).errorMessage).toContain("non-async");
  });
});

test.each([
  ["nodejs20.x", null, "Runtime.NodeJsExit"],
  ["nodejs24.x", "plain", "Runtime.ExitError"],
])("on %s, a plain return gives %s, and a promise that cannot settle %s", async (runtime, plain, stuck) => {
  const code = "export const plain = () => 'plain'; export const stuck = async () => new Promise(() => {})";
  expect(await (await sandboxWith({ runtime, code, handler: "index.plain" })).json()).toBe(plain);
  expect((await errorOf(await sandboxWith({ runtime, code, handler: "index.stuck" }))).errorType).toBe(stuck);
});

test("a callback waits for the event loop to empty", async () => {
  const code = `export function handler(event, context, callback) {
    const result = [];
    setTimeout(() => result.push("timer"), 20);
    callback(null, result);
  }`;
  expect(await (await sandboxWith({ runtime: "nodejs20.x", code })).json()).toEqual(["timer"]);
});

test.skipIf(onWindows)("a wrapper gets Lambda's command, and Node's heap follows the memory size", async () => {
  const sandbox = await sandboxWith({
    memory: 2000,
    opt: { wrap: '#!/bin/sh\necho "$@"\nexec "$@"' },
    env: { AWS_LAMBDA_EXEC_WRAPPER: "/opt/wrap" },
    code: "import http from 'node:http'; export const handler = async () => [typeof gc, http.maxHeaderSize]",
  });
  expect(await sandbox.json()).toEqual(["function", 81920]);
  expect(sandbox.lines("function")[0]).toMatch(
    /\/var\/lang\/bin\/node .*--max-old-space-size=1800 .*\/var\/runtime\/index\.mjs$/,
  );
});

describe("NODE_PATH", () => {
  const code = "export const handler = async () => (await import('esm')).word";

  test("the function's own loses the layers' packages, with a fix that works", async () => {
    const sandbox = await sandboxWith({ opt: ONLY_ESM, code, env: { NODE_PATH: "/var/task/src" } });
    expect((await errorOf(sandbox)).errorMessage).toContain("Cannot find package 'esm'");
    const [, NODE_PATH] = /Lambda does not search .* NODE_PATH=(\S+)/.exec(sandbox.lines("layerkit").join("\n"));
    const opt = { ...ONLY_ESM, "extensions/e": plainExtension({ init: "console.log(process.env.NODE_PATH)" }) };
    const fixed = await sandboxWith({ opt, code, env: { NODE_PATH } });
    expect(await fixed.json()).toBe("esm");
    expect(fixed.lines("layerkit").join()).not.toContain("NODE_PATH");
    // Unlike the runtime's default, it reaches extensions.
    await expect.poll(() => fixed.lines("extension:e").join()).toContain("src");
  });

  test.skipIf(onWindows)("a wrapper's does too, and is named as the cause", async () => {
    const opt = { ...ONLY_ESM, wrap: '#!/bin/sh\nNODE_PATH=/nowhere exec "$@"' };
    const sandbox = await sandboxWith({ opt, code, env: { AWS_LAMBDA_EXEC_WRAPPER: "/opt/wrap" } });
    expect(await errorOf(sandbox)).not.toBeNull();
    await expect.poll(() => sandbox.lines("layerkit").join()).toContain("If the wrapper sets NODE_PATH");
  });
});

test("a bundle that only speaks of the AWS SDK fetches nothing", async () => {
  const code = `const manifest = { name: "@aws-sdk/client-a", mark: Symbol.for("@aws-sdk/reviver") };
    const advice = "Register it: [require('@aws-sdk/signature-v4a');] or [import '@aws-sdk/signature-v4a';]";
    export const handler = async () => 1`;
  const sandbox = await sandboxWith({ code, offline: true });
  expect([await sandbox.json(), sandbox.lines("layerkit")]).toEqual([1, []]);
});

test("the AWS SDK is fetched once, for what the code can reach, and comes after the layers", async () => {
  const registry = await fakeRegistry({
    "@aws-sdk/client-a@3.1.0": { dependencies: { inner: "1" } },
    "@aws-sdk/client-b@3.1.0": { dependencies: { "@aws-sdk/client-own": "3" } },
    "@aws-sdk/client-own@3.1.0": {},
    "@aws-sdk/client-unused@3.1.0": {},
    "inner@1.0.0": {},
  });
  const zip = await rawZip({
    [`${MODULES}/used/index.js`]: 'exports.is = require("@aws-sdk/client-b").is',
    [`${MODULES}/unused/index.js`]: 'require("@aws-sdk/client-unused")',
    [`${MODULES}/@aws-sdk/client-own/index.js`]: 'exports.is = "the layer\'s"',
  });
  const cwd = tempFolder({
    "index.mjs": `import a from "@aws-sdk/client-a"; import own from "@aws-sdk/client-own"; import used from "used";
      const has = (name) => import(name).then(() => true, () => false);
      export const handler = async () => [a.inner.is, used.is, own.is, await has("inner"), await has("@aws-sdk/client-misspelt")]`,
  });
  // The running Node needs no fetching into the empty cache.
  const runtime = `nodejs${Number.parseInt(process.versions.node, 10)}.x`;
  const args = ["invoke", zip, "--function", ".", "--runtime", runtime, "--timeout", "60"];
  const invoke = (...more) => layerkit(cwd, [...args, ...more], { env: registry.env });

  const without = await invoke("--offline");
  expect(without.stderr).toContain("Lambda includes the AWS SDK, but this run is without it");
  expect([without.exitCode, registry.downloads]).toEqual([1, []]);

  for (const { stdout, stderr } of [await invoke(), await invoke("--offline")]) {
    expect(stdout, stderr).toBe(
      JSON.stringify(["inner@1.0.0", "@aws-sdk/client-b@3.1.0", "the layer's", false, false]),
    );
    expect(stderr.match(/may differ/g)).toHaveLength(1);
  }
  expect(registry.downloads.sort()).toEqual(["client-a-3.1.0", "client-b-3.1.0", "client-own-3.1.0", "inner-1.0.0"]);
});
