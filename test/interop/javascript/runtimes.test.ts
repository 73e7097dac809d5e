import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { tempFolder, withMode } from "../../support/project.ts";
import { recordRuntime } from "../../support/runtime-api.ts";
import { sandboxWith } from "../../support/sandbox.ts";
import { reply, serve } from "../../support/server.ts";
import { compare } from "../contract/compare.ts";
import { CASES } from "../contract/javascript-cases.ts";
import { awsNodeRuntime } from "../tools/aws-runtimes.ts";
import { startEmulator } from "../tools/emulator.ts";
import { buildLayers } from "../tools/layers.ts";
import { QEMU_ARM64 } from "../tools/paths.ts";

const NAMES = ["bun-runtime", "node-runtime", "deno-runtime"];
const layers = await buildLayers(NAMES.map((name) => `add ${name}`));
const bootstrap = (name, arch) => layers.unpacked(name, "bootstrap", arch);
const task = (code, files) => tempFolder({ "index.mjs": code, ...files });

test("each is built for both architectures, under 50 MB, with no finding", () => {
  expect(layers.artifacts.filter(({ zippedBytes }) => zippedBytes < 50 * 2 ** 20)).toHaveLength(6);
  expect(layers.findings).toEqual([]);
});

test.each(NAMES)("%s passes `layerkit test`", async (name) => {
  const subjects = name === "deno-runtime" ? ["bin/deno", "bootstrap"] : ["bootstrap"];
  expect(await layers.load(name)).toEqual(subjects.map((subject) => `passed ${subject} on provided`));
});

test.each(Object.keys(CASES))("as aws-lambda-ric: %s", async (name) => {
  await compare(
    CASES[name],
    await awsNodeRuntime(),
    Object.fromEntries(NAMES.map((layer) => [layer, [bootstrap(layer)]])),
  );
});

describe.each(NAMES)("%s", (name) => {
  test("a forked child runs its script, and takes no events", async () => {
    const code = `import { fork } from "node:child_process";
      export const handler = () => new Promise((resolve) => fork(process.cwd() + "/child.cjs", ["-x", "y"]).on("message", resolve))`;
    const child = "process.send([require.main === module, ...process.argv.slice(2)], () => process.exit())";
    const { posts } = await recordRuntime([bootstrap(name)], { task: task(code, { "child.cjs": child }) });
    expect(posts.map(({ body }) => String(body))).toEqual(['[true,"-x","y"]']);
  });

  test("its example answers under AWS's emulator", async () => {
    const emulator = await startEmulator({ zips: [layers.zip(name)], task: layers.example(name) });
    expect(JSON.parse(await emulator.invoke("é"))).toEqual({
      [name.replace("-runtime", "")]: expect.any(String),
      received: "é",
    });
  });

  test("invocations overlap under AWS_LAMBDA_MAX_CONCURRENCY, each with its own id in the logs", async () => {
    const code = `let arrived = 0;
      export async function handler(event) {
        for (arrived++; arrived < 3; ) await new Promise((r) => setTimeout(r, 5));
        console.log(event);
      }`;
    const env = { AWS_LAMBDA_MAX_CONCURRENCY: "3" };
    const { stdout } = await recordRuntime([bootstrap(name)], { task: task(code), events: ["1", "2", "3"], env });
    const logged = stdout.split("\n").map((line) => JSON.parse(line));
    expect(logged.map(({ requestId, message }) => `${requestId} ${message}`).sort()).toEqual(["r1 1", "r2 2", "r3 3"]);
  });

  test("it runs the exec wrapper once, ignores proxies, and tells X-Ray of an error", async () => {
    const proxy = await serve((_request, _body, response) => reply(response, 502));
    const folder = task("export const handler = () => { throw new Error(process.env.WRAPS + '☃') }", {
      "my wrap": withMode(0o755, '#!/bin/sh\nWRAPS="x$WRAPS" exec "$@"'),
    });
    const env = {
      AWS_LAMBDA_EXEC_WRAPPER: join(folder, "my wrap"),
      HTTP_PROXY: proxy.url,
      http_proxy: proxy.url,
      NODE_USE_ENV_PROXY: "1",
    };
    const { posts } = await recordRuntime([bootstrap(name)], { task: folder, env });
    expect(JSON.parse(posts[0].xrayCause).exceptions[0]).toMatchObject({
      message: "x☃",
      stack: expect.arrayContaining([expect.objectContaining({ path: expect.stringContaining("index.mjs"), line: 1 })]),
    });
    const missing = await recordRuntime([bootstrap(name)], {
      task: folder,
      env: { AWS_LAMBDA_EXEC_WRAPPER: "/opt/none" },
    });
    expect(missing.exitCode).toBe(127);
  });

  test.each([
    ["returned", "export const handler = chunks"],
    [
      "written",
      'export const handler = awslambda.streamifyResponse(async (event, stream) => (await import("node:stream/promises")).pipeline(chunks(event), stream))',
    ],
  ])("a %s stream of 200 MB goes no faster than its reader, and one byte more is refused", async (_how, exported) => {
    const code = `async function* chunks(extra) {
        for (let made = 1; made <= 200; made++) { console.log("made"); yield Buffer.alloc(2 ** 20); }
        if (extra) for (;;) yield Buffer.alloc(2 ** 16);
      }
      ${exported}`;
    const sandbox = await sandboxWith({ layers: [layers.zip(name)], code });
    const made = () => sandbox.lines("function").filter((line) => line.endsWith("made")).length;
    async function read(extra) {
      const before = made();
      const { reply, report } = sandbox.call(extra);
      const answer = await reply;
      await new Promise((resolve) => setTimeout(resolve, 300));
      let [bytes, ahead] = [0, 0];
      for await (const chunk of answer.body) {
        ahead = Math.max(ahead, made() - before - bytes / 2 ** 20);
        bytes += chunk.length;
      }
      return { bytes, ahead, error: answer.error, status: (await report).status };
    }
    const whole = await read(false);
    expect(whole).toMatchObject({ bytes: 200 * 2 ** 20, error: null });
    // What the kernel's socket buffers can hold, in MB.
    expect(whole.ahead).toBeLessThan(50);
    expect(await read(true)).toMatchObject({
      error: { errorType: "Function.ResponseSizeTooLarge" },
      status: "success",
    });
  });
});

test.each(["bun-runtime", "node-runtime"])("%s for arm64 answers under qemu", async (name) => {
  const { posts } = await recordRuntime([...QEMU_ARM64, bootstrap(name, "arm64")], {
    task: task("export const handler = () => process.arch"),
  });
  expect(String(posts[0].body)).toBe('"arm64"');
});

test("Bun's own modules survive trimming, and a function's .env is not read", async () => {
  const code = `import { Database } from "bun:sqlite";
    export const handler = () => [new Database(":memory:").query("select 1 as n").get().n, Bun.gunzipSync(Bun.gzipSync("ab")).length, process.env.X]`;
  const { posts } = await recordRuntime([bootstrap("bun-runtime")], { task: task(code, { ".env": "X=1" }) });
  expect(String(posts[0].body)).toBe("[1,2,null]");
});

test("Bun reads the function's tsconfig.json", async () => {
  const folder = task('export { handler } from "@/handler"', {
    "tsconfig.json": { compilerOptions: { paths: { "@/*": ["./lib/*"] } } },
    "lib/handler.ts": "export const handler = (): number => 1",
  });
  expect(String((await recordRuntime([bootstrap("bun-runtime")], { task: folder })).posts[0].body)).toBe("1");
});

test("node-runtime loads what NODE_OPTIONS imports, before the handler", async () => {
  const note = (name) => `globalThis.order = [...(globalThis.order ?? []), await "${name}"];`;
  const folder = task(`${note("handler")} export const handler = () => order`, {
    "a b.mjs": note("path"),
    "node_modules/p/package.json": { main: "p.mjs" },
    "node_modules/p/p.mjs": note("package"),
  });
  const env = { NODE_OPTIONS: '--import "./a b.mjs" --no-warnings --import=p' };
  const { posts } = await recordRuntime([bootstrap("node-runtime")], { task: folder, env });
  expect(String(posts[0].body)).toBe('["path","package","handler"]');
});

test("Deno reads the function's import map, and keeps its caches in /tmp", async () => {
  const sandbox = await sandboxWith({
    layers: [layers.zip("deno-runtime")],
    task: {
      "deno.json": { imports: { alias: "./n.ts" } },
      "n.ts": "export enum N { one = 1 }",
      "index.ts":
        'import { N } from "alias"; export const handler = () => [N.one, [...Deno.readDirSync("/tmp")].map(({ name }) => name)]',
    },
  });
  expect(await sandbox.json()).toEqual([1, ["deno"]]);
});
