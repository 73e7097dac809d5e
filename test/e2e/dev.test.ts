import { InvokeCommand, InvokeWithResponseStreamCommand, LambdaClient } from "@aws-sdk/client-lambda";
import { expect, test, vi } from "vitest";
import { layerkitJson, onWindows } from "../support/cli.ts";
import { startDev } from "../support/dev.ts";
import { tempFolder, writeFiles } from "../support/project.ts";
import { reply, serve } from "../support/server.ts";

const project = (code) =>
  tempFolder({
    "layers/a/layer.json": { kind: "dependency", files: { f: "layer.json" } },
    "layers/a/example/index.mjs": code,
  });
const eventually = (check) => vi.waitFor(check, { timeout: 60_000 });

test("the function URL speaks payload 2.0, and concurrent requests queue", async () => {
  const { url } = await startDev(
    project(`let busy = false;
    export async function handler(event) {
      if (busy) throw new Error("overlap");
      busy = true; await new Promise((r) => setTimeout(r, 10)); busy = false;
      if (event.rawPath === "/fail") throw new Error("no");
      if (event.rawPath === "/text") return "bare";
      if (event.rawPath !== "/binary") return event;
      return { statusCode: 201, headers: { "X-A": "b" }, cookies: ["a=1", "b=2"], body: event.body, isBase64Encoded: event.isBase64Encoded };
    }`),
  );
  const headers = { cookie: "a=1; b=2", "content-type": "application/json" };
  const event = await (await fetch(`${url}/a%20b?x=1&x=2&y=%C3%A9`, { method: "PUT", headers, body: '"é"' })).json();
  expect(event).toMatchObject({
    version: "2.0",
    rawPath: "/a%20b",
    rawQueryString: "x=1&x=2&y=%C3%A9",
    queryStringParameters: { x: "1,2", y: "é" },
    cookies: ["a=1", "b=2"],
    body: '"é"',
    isBase64Encoded: false,
    requestContext: { http: { method: "PUT", sourceIp: "127.0.0.1" } },
  });

  const bytes = Uint8Array.of(0, 255, 128);
  const binary = await fetch(`${url}/binary`, { method: "POST", body: bytes });
  expect([binary.status, binary.headers.get("x-a"), binary.headers.getSetCookie()]).toEqual([201, "b", ["a=1", "b=2"]]);
  expect(new Uint8Array(await binary.arrayBuffer())).toEqual(bytes);
  expect((await fetch(`${url}/fail`)).status).toBe(502);
  expect((await fetch(url, { method: "POST", body: Buffer.alloc(5e6) })).status).toBe(413);
  expect(await Promise.all([1, 2, 3, 4].map(async () => (await fetch(`${url}/text`)).text()))).toEqual(
    Array(4).fill("bare"),
  );
});

test("AWS's SDK invokes it, buffered or not", async () => {
  const { url } = await startDev(
    project(`export function handler(event, { clientContext }) {
      if (event.fail) throw new TypeError("no");
      console.log("ran", event.n);
      return { event, clientContext };
    }`),
  );
  const lambda = new LambdaClient({ endpoint: url, region: "eu-west-1" });
  const invoke = (input) => lambda.send(new InvokeCommand({ FunctionName: "f", ...input }));
  const ClientContext = Buffer.from('{\n"custom":{"a":"é"}}').toString("base64");
  const { Payload, StatusCode } = await invoke({ Payload: '{"n":1}', ClientContext });
  expect([StatusCode, JSON.parse(Payload.transformToString())]).toEqual([
    200,
    { event: { n: 1 }, clientContext: { custom: { a: "é" } } },
  ]);
  expect((await invoke({ Payload: '{"fail":1}' })).FunctionError).toBe("Unhandled");
  expect((await invoke({ InvocationType: "Event" })).StatusCode).toBe(202);
  expect((await invoke({ InvocationType: "DryRun" })).StatusCode).toBe(204);
  await expect(invoke({ Payload: "{" })).rejects.toMatchObject({
    name: "InvalidRequestContentException",
  });
});

test("a stream's first chunk arrives before the handler ends, and a later error arrives too", async () => {
  // The handler goes on only when the test has seen its first chunk.
  const waiting = [];
  const gate = await serve((_request, _body, response) => waiting.push(response));
  const release = async () => reply(await vi.waitUntil(() => waiting.pop(), { timeout: 60_000 }), 200);
  const { url } = await startDev(
    project(`export const handler = awslambda.streamifyResponse(async (event, raw) => {
      const stream = event.rawPath ? awslambda.HttpResponseStream.from(raw, { statusCode: 202, cookies: ["a=1"] }) : raw;
      if (event.rawPath === "/empty") return void stream.write("", () => stream.end());
      stream.write("first");
      await fetch("${gate.url}");
      if (event.fail || event.rawPath === "/fail") throw new RangeError("mid-stream");
      stream.end("second");
    })`),
  );

  const lambda = new LambdaClient({ endpoint: url, region: "eu-west-1" });
  async function streamed(Payload) {
    const seen = [];
    const { EventStream } = await lambda.send(new InvokeWithResponseStreamCommand({ FunctionName: "f", Payload }));
    for await (const { PayloadChunk, InvokeComplete } of EventStream) {
      if (seen.push(InvokeComplete ?? Buffer.from(PayloadChunk.Payload).toString()) === 1) await release();
    }
    return seen;
  }
  expect(await streamed("{}")).toEqual(["first", "second", {}]);
  expect(await streamed('{"fail":1}')).toEqual([
    "first",
    { ErrorCode: "RangeError", ErrorDetails: expect.stringContaining("mid-stream") },
  ]);

  async function overHttp(path) {
    const response = await fetch(url + path);
    expect([response.status, response.headers.getSetCookie()]).toEqual([202, ["a=1"]]);
    let text = "";
    for await (const chunk of response.body) {
      text += Buffer.from(chunk);
      if (text === "first") await release();
    }
    return text;
  }
  expect(await overHttp("/")).toBe("firstsecond");
  expect(await overHttp("/empty")).toBe("");
  await expect(overHttp("/fail")).rejects.toThrow("terminated");
});

test.skipIf(onWindows)(
  "edits are picked up, a broken one keeps the last good build, and Ctrl-C shuts down",
  async () => {
    const root = tempFolder();
    await layerkitJson(root, ["new", "extension", "e", "--template", "script"]);
    const { url, log, stop } = await startDev(root);
    const get = async () => (await fetch(url)).text();
    const source =
      'import { runExtension } from "layerkit/extension"; import { word } from "../../../shared.ts"; await runExtension({ onInvoke: () => console.log(word), onShutdown: () => console.log("bye") });';
    const logsAfterCall = (word) =>
      eventually(async () => {
        const before = log().length;
        await get();
        await vi.waitFor(() => expect(log().slice(before)).toContain(`[e] ${word}`));
      });

    writeFiles(root, { "layers/e/example/index.mjs": 'export const handler = () => "edited"' });
    await eventually(async () => expect(await get()).toBe("edited"));
    writeFiles(root, { "shared.ts": 'export const word = "one"', "layers/e/src/main.ts": source });
    await logsAfterCall("one");
    writeFiles(root, { "shared.ts": "export const = broken" });
    await eventually(() => expect(log()).toMatch(/error: shared\.ts:1:14/));
    await logsAfterCall("one");
    writeFiles(root, { "shared.ts": 'export const word = "two"' });
    await logsAfterCall("two");

    const busy = await layerkitJson(root, ["dev", "--port", new URL(url).port], { exitCode: 1 });
    expect(busy.error.code).toBe("port-unavailable");
    expect(await stop()).toMatchObject({ exitCode: 0, stderr: expect.stringMatching(/\[e\] bye$/) });
  },
);
