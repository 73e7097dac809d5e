import { once } from "node:events";
import { join } from "node:path";
import { build } from "esbuild";
import { execa } from "execa";
import { expect, onTestFinished, test } from "vitest";
import { repoRoot } from "../../support/cli.ts";
import { startDev } from "../../support/dev.ts";
import { engine } from "../../support/engines.ts";
import { tempFolder } from "../../support/project.ts";
import { recordRuntime } from "../../support/runtime-api.ts";
import { awsNodeRuntime } from "../tools/aws-runtimes.ts";
import { buildLayers } from "../tools/layers.ts";

const layers = await buildLayers(["add bun-runtime"], "x86_64");

const APP = `import { Hono } from "hono";
import { setCookie } from "hono/cookie";
import { streamText } from "hono/streaming";
import { toHandler, toStreamingHandler } from "layerkit/http";

const app = new Hono().post("/", (c) => {
  setCookie(c, "a", "1");
  return streamText(c, async (stream) => { await stream.write("got "); await stream.write(await c.req.text()); });
}).get("/", (c) => c.body(null, 204));

export const buffered = toHandler(app);
export const streamed = toStreamingHandler(app);
export default { fetch: app.fetch, hostname: "127.0.0.1", port: 0 };`;

async function bundledApp() {
  const folder = tempFolder();
  await build({
    stdin: { contents: APP, resolveDir: repoRoot },
    tsconfigRaw: {},
    bundle: true,
    format: "esm",
    platform: "node",
    outfile: join(folder, "app.mjs"),
  });
  return folder;
}

async function expectTheApp(url) {
  const response = await fetch(url, { method: "POST", body: "é" });
  expect([await response.text(), response.headers.getSetCookie()]).toEqual(["got é", ["a=1; Path=/"]]);
  expect((await fetch(url)).status).toBe(204);
}

test.each(["buffered", "streamed"])("a Hono app on bun-runtime, behind a function URL: %s", async (name) => {
  await expectTheApp((await startDev(layers.root, ["--function", await bundledApp(), "--handler", `app.${name}`])).url);
});

test("the same file serves by itself on Bun", async () => {
  const server = execa(await engine("bun"), ["app.mjs"], { cwd: await bundledApp(), reject: false });
  onTestFinished(() => void server.kill());
  await expectTheApp(/http:\/\/[\d.:]+/.exec(await once(server.stdout, "data"))[0]);
});

test("it streams on aws-lambda-ric too, with a prelude even for no body", async () => {
  const event = JSON.stringify({ version: "2.0", rawPath: "/", requestContext: { http: { method: "GET" } } });
  const { posts } = await recordRuntime(await awsNodeRuntime(), {
    task: await bundledApp(),
    handler: "app.streamed",
    events: [event],
  });
  expect(posts).toMatchObject([{ streamed: true, contentType: "application/vnd.awslambda.http-integration-response" }]);
  expect(String(posts[0].body)).toBe(`{"statusCode":204,"headers":{},"cookies":[]}${"\0".repeat(8)}`);
});
