import { once } from "node:events";
import { createServer as createHttpServer } from "node:http";
import { createServer } from "node:net";
import { createInterface } from "node:readline";
import { buffer } from "node:stream/consumers";
import { expect, onTestFinished, test, vi } from "vitest";
import { puppetSandbox, refused } from "../support/puppets.ts";
import { plainExtension, sandboxWith } from "../support/sandbox.ts";
import { reply, serve } from "../support/server.ts";

const TELEMETRY = "/2022-07-01/telemetry";
const LOGS = "/2020-08-15/logs";
const ALL = ["platform", "function", "extension"];

/** A listener in the test's own process. `status` answers each batch. */
async function collector(status = () => 200) {
  const batches = [];
  const { address } = await serve(async (_request, body, response) => {
    const answer = await status();
    if (answer === 200) batches.push(JSON.parse(body));
    reply(response, answer);
  });
  const destination = {
    protocol: "HTTP",
    URI: `http://sandbox.localdomain:${address.split(":")[1]}/in`,
  };
  return { batches, destination, events: () => batches.flat() };
}

/** A sandbox with one extension that subscribes, and that lingers at shutdown for the last batch. */
function subscribed(path, subscription, options = {}) {
  const body = JSON.stringify(JSON.stringify({ types: ALL, ...subscription }));
  const init = `console.log("early"); await sleep(50); await fetch(api + "${path}", { method: "PUT", headers, body: ${body} })`;
  const extension = plainExtension({ init, shutdown: "await sleep(500)" });
  return sandboxWith({
    opt: { "extensions/e": extension },
    code: 'export const handler = () => console.log("hi")',
    ...options,
  });
}

const platformTypes = (events) =>
  events
    .map(({ type }) => type)
    .filter((type) => type.startsWith("platform."))
    .map((type) => type.slice(9));

test.each([
  [
    TELEMETRY,
    "2022-07-01",
    "initStart telemetrySubscription initRuntimeDone extension initReport start runtimeDone report",
  ],
  [
    TELEMETRY,
    "2025-01-29",
    "initStart telemetrySubscription initRuntimeDone extension initReport start runtimeDone report",
  ],
  [LOGS, undefined, "logsSubscription extension start end report"],
  [LOGS, "2021-03-18", "logsSubscription extension start runtimeDone end report"],
])("%s at %s gives a normal run's events in order", async (path, schemaVersion, expected) => {
  const { destination, events } = await collector();
  // The runtime waits for the subscription, to make the order certain.
  const code = 'await new Promise((r) => setTimeout(r, 700)); export const handler = () => console.log("hi")';
  const sandbox = await subscribed(path, { schemaVersion, destination }, { code });
  const { requestId } = await sandbox.invoke();
  await sandbox.stop();

  expect(platformTypes(events()).join(" ")).toBe(expected);
  const record = (type) => events().find((event) => event.type === type).record;
  expect(record("extension")).toBe("early");
  expect(record("function")).toMatch(new RegExp(`Z\t${requestId}\tINFO\thi$`));
  expect(record("platform.extension")).toEqual({
    name: "e",
    state: "Ready",
    events: ["INVOKE", "SHUTDOWN"],
  });
  expect(record("platform.report")).toMatchObject({
    requestId,
    metrics: { memorySizeMB: 1024, initDurationMs: expect.any(Number) },
  });
  if (schemaVersion === "2021-03-18") expect(record("platform.runtimeDone")).toEqual({ requestId, status: "success" });
  if (path === TELEMETRY) {
    expect(record("platform.runtimeDone").spans.map(({ name }) => name)).toEqual([
      "responseLatency",
      "responseDuration",
      "runtimeOverhead",
    ]);
  }
});

test.each([
  ["2022-07-01", expect.stringContaining('"message":"kept"')],
  ["2022-12-13", expect.objectContaining({ level: "WARN", message: "kept" })],
])("JSON logs are filtered by level, and shaped for schema %s", async (schemaVersion, record) => {
  const { destination, events } = await collector();
  const sandbox = await subscribed(
    TELEMETRY,
    { schemaVersion, destination, types: ["function"] },
    {
      code: 'export const handler = () => { process.stdout.write("counts as INFO\\n"); console.warn("kept") }',
      env: { AWS_LAMBDA_LOG_FORMAT: "JSON", AWS_LAMBDA_LOG_LEVEL: "WARN" },
    },
  );
  await sandbox.invoke();
  await sandbox.stop();
  expect(events()).toEqual([{ time: expect.any(String), type: "function", record }]);
});

test("TCP gets a JSON record a line, and a timeout shows in the events", async () => {
  const events = [];
  const server = createServer((socket) => createInterface(socket).on("line", (line) => events.push(JSON.parse(line))));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  const destination = { protocol: "TCP", port: server.address().port };
  const code = "export const handler = () => new Promise((r) => setTimeout(r, 60_000))";
  await (await subscribed(TELEMETRY, { schemaVersion: "2022-12-13", destination }, { code, timeout: 0.2 })).invoke();
  expect(events.slice(-2)).toMatchObject([
    { type: "platform.runtimeDone", record: { status: "timeout" } },
    { type: "platform.report", record: { status: "timeout" } },
  ]);
});

test("nothing is delivered while frozen, batches are bounded, and a failed one is sent again", async () => {
  let failures = 2;
  const { destination, batches, events } = await collector(() => (failures-- > 0 ? 500 : 200));
  const sandbox = await subscribed(
    TELEMETRY,
    {
      schemaVersion: "2022-12-13",
      destination,
      types: ["function"],
      buffering: { maxItems: 1000, timeoutMs: 300 },
    },
    {
      code: "export const handler = (count) => { for (let n = 0; n < count; n++) process.stdout.write(n + '\\n') }",
    },
  );
  await sandbox.invoke(1);
  await new Promise((resolve) => setTimeout(resolve, 600));
  expect(events()).toEqual([]);
  await sandbox.invoke(2500);
  await sandbox.stop();
  expect(events().map(({ record }) => Number(record))).toEqual([0, ...Array(2500).keys()]);
  expect(Math.max(...batches.map(({ length }) => length))).toBe(1000);
});

test("a subscriber that falls behind loses records, and is told how many", async () => {
  let stalled = true;
  const { destination, events } = await collector(() =>
    vi.waitUntil(() => !stalled, { timeout: 60_000 }).then(() => 200),
  );
  const code = `export const handler = async (count) => {
    for (let n = 0; n < count; n++) console.log("x".repeat(100_000));
    await new Promise((r) => setTimeout(r, 100));
  }`;
  const sandbox = await subscribed(
    TELEMETRY,
    { schemaVersion: "2022-12-13", destination, types: ["function"], buffering: { timeoutMs: 25 } },
    { code },
  );
  await sandbox.invoke(120);
  stalled = false;
  while (!events().some(({ type }) => type === "platform.logsDropped")) await sandbox.invoke(0);
  const { droppedRecords } = events().find(({ type }) => type === "platform.logsDropped").record;
  expect(droppedRecords).toBeGreaterThan(0);
  expect(events().filter(({ type }) => type === "function")).toHaveLength(120 - droppedRecords);
});

test.each([
  [262_144, 2],
  [1_048_576, 0],
])("with maxBytes at %i, a record of 600 kB is cut %i times", async (maxBytes, cuts) => {
  // As Latin-1, which keeps the bytes of a character that was cut in two.
  const bodies = [];
  const server = createHttpServer(async (request, response) => {
    bodies.push((await buffer(request)).toString("latin1"));
    response.end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  const destination = { protocol: "HTTP", URI: `http://sandbox:${server.address().port}` };
  const sandbox = await subscribed(
    TELEMETRY,
    { schemaVersion: "2022-12-13", destination, buffering: { maxBytes, timeoutMs: 30_000 } },
    {
      code: 'export const handler = async () => console.log("€".repeat(200_000))',
      env: { AWS_LAMBDA_LOG_FORMAT: "JSON" },
    },
  );
  await sandbox.invoke();
  await sandbox.stop();

  expect(bodies).toHaveLength(cuts + 1);
  const envelope = /^\[\{"time":"[^"]+","type":"function","record":/;
  for (const body of bodies.slice(1)) expect(body).toMatch(envelope);
  if (cuts > 0) for (const body of bodies) expect(() => JSON.parse(body)).toThrow();
  expect(bodies.at(-1)).toContain("platform.runtimeDone");
  const whole = bodies.reduce((start, next) => start.slice(0, -"}]".length) + next.replace(envelope, ""));
  const logged = JSON.parse(Buffer.from(whole, "latin1").toString()).filter(({ type }) => type === "function");
  expect(logged.map(({ record }) => record.message)).toEqual(["€".repeat(200_000)]);
});

test("subscriptions are validated, and close with init", async () => {
  const { http, register, runtime, finish } = await puppetSandbox({ extension: true });
  const { id: headers, next } = await register("e");
  const { destination } = await collector();
  const good = { schemaVersion: "2022-12-13", types: ["platform"], destination };
  const put = (changes, path = TELEMETRY) => http("PUT", path, { headers, body: { ...good, ...changes } });

  const uri = (URI) => ({ destination: { protocol: "HTTP", URI } });
  for (const wrong of [
    { schemaVersion: undefined },
    { types: [] },
    { buffering: { timeoutMs: 24 } },
    { buffering: { maxBytes: 1000 } },
    uri("http://localhost:4000"),
    uri("https://sandbox:4000"),
    uri("http://sandbox.localdomain"),
    uri("http://sandbox:9001"),
  ]) {
    expect(refused(await put(wrong)), JSON.stringify(wrong)).toBe("400 ValidationError");
  }
  expect(refused(await http("PUT", TELEMETRY, { body: good }))).toBe("403 Extension.MissingExtensionIdentifier");
  expect(await put({})).toMatchObject({ status: 200, json: "OK" });
  expect((await put({})).status).toBe(200);
  expect(refused(await put({ schemaVersion: "2021-03-18" }, LOGS))).toBe("400 Logs.ValidationError");

  await runtime.started();
  void next();
  await finish();
  expect(refused(await put({}))).toBe("403 Telemetry.SubscriptionClosed");
});
