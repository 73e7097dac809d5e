import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { gunzipSync } from "node:zlib";
import { execa } from "execa";
import { describe, expect, test } from "vitest";
import { runAgainstScript } from "../../support/extensions-api.ts";
import { tempFolder } from "../../support/project.ts";
import { sandboxWith } from "../../support/sandbox.ts";
import { reply, serve } from "../../support/server.ts";
import { awsNodeRuntime } from "../tools/aws-runtimes.ts";
import { startEmulator } from "../tools/emulator.ts";
import { buildLayers } from "../tools/layers.ts";
import { startMoto } from "../tools/moto.ts";

const layers = await buildLayers(["add log-shipper"], "x86_64");
const program = layers.unpacked("log-shipper", "extensions/log-shipper");
const SECRET = "Basic very-secret";

// Bare lines, so that only the shipper can know whose they are.
const CODE = `export async function handler({ lines = 1, size = 0, wait = 0, exit }, { awsRequestId }) {
  for (let n = 0; n < lines; n++) process.stdout.write(awsRequestId + " " + n + " " + "x".repeat(size) + "\\n");
  if (exit) process.exit(1);
  if (wait) await new Promise((resolve) => setTimeout(resolve, wait));
}`;
const shipping = (env, options) => sandboxWith({ layers: [layers.zip("log-shipper")], code: CODE, env, ...options });

/** A sink that keeps what it accepts. `answer` gives a status, a status and body, or nothing for silence. */
async function sink(answer = () => 200) {
  const accepted = [];
  const { url } = await serve((request, raw, response) => {
    const body = JSON.parse(request.headers["content-encoding"] ? gunzipSync(raw) : raw);
    const [status, json = {}] = [answer(body)].flat();
    if (status === 200) accepted.push({ url: request.url, headers: request.headers, body });
    if (status) reply(response, status, json);
  });
  const records = () => accepted.flatMap(({ body }) => body);
  const lines = () => records().filter(({ type }) => type === "function");
  return {
    url,
    accepted,
    records,
    lines,
    o2: { O2_ENDPOINT: url, O2_ORGANIZATION_ID: "org", O2_AUTHORIZATION_HEADER: SECRET },
  };
}

test("it passes `layerkit test` with no variables", async () => {
  expect(await layers.load("log-shipper")).toEqual([
    "passed extensions/log-shipper on nodejs",
    "passed extensions/log-shipper on python",
    "passed extensions/log-shipper on provided",
  ]);
});

test("1,000 invocations of 20 lines all arrive, with their request ids, through failures and an outage", async () => {
  let [state, down, failures] = [7, false, 0];
  const { o2, lines, accepted } = await sink(() => {
    state = (state * 48_271) % 2_147_483_647;
    return (down || state % 10 < 3) && ++failures ? 503 : 200;
  });
  const sandbox = await shipping({
    ...o2,
    LOG_SHIPPER_BATCH_INVOCATIONS: "10",
    O2_INITIAL_RETRY_DELAY_MS: "20",
    O2_MAX_RETRY_DELAY_MS: "200",
  });
  const expected = new Set();
  for (let count = 0; count < 1000; count++) {
    down = count >= 300 && count < 600;
    const { requestId, error } = await sandbox.invoke({ lines: 20 });
    expect(error).toBeNull();
    for (let n = 0; n < 20; n++) expected.add(`${requestId} ${n} `);
  }
  await sandbox.stop();

  expect(new Set(lines().map(({ record }) => record))).toEqual(expected);
  expect(lines().filter(({ record, requestId }) => !record.startsWith(requestId))).toEqual([]);
  expect(failures).toBeGreaterThan(5);
  expect(accepted.length).toBeLessThan(500);
  expect(accepted[0]).toMatchObject({ url: "/api/org/default/_json", headers: { authorization: SECRET } });
  expect(String(lines()[0]._timestamp)).toMatch(/^\d{16}$/);
  expect(JSON.stringify(sandbox.logs)).not.toContain("very-secret");
});

describe.each(["end", "batch"])("flushing at %s", (LOG_SHIPPER_FLUSH) => {
  test.each([
    [{ wait: 60_000 }, "timeout"],
    [{ exit: true }, "error"],
  ])("the last lines and report arrive after %j", async (event, status) => {
    const { o2, lines, records } = await sink();
    const { requestId } = await (await shipping({ ...o2, LOG_SHIPPER_FLUSH }, { timeout: 1 })).invoke({
      lines: 3,
      ...event,
    });
    expect(lines().map(({ requestId: id }) => id)).toEqual(Array(3).fill(requestId));
    expect(records().find(({ type }) => type === "platform.report").record.status).toBe(status);
  });
});

test("at low traffic each invocation's lines go before the freeze; at high traffic they gather", async () => {
  const { o2, lines } = await sink();
  const sandbox = await shipping({
    ...o2,
    LOG_SHIPPER_MAX_WAIT_MS: "30000",
    LOG_SHIPPER_BATCH_AGE_MS: "600000",
    LOG_SHIPPER_BUSY_INTERVAL_MS: "60000",
  });
  const counts = [];
  for (let count = 0; count < 8; count++) counts.push(await sandbox.invoke().then(() => lines().length));
  expect(counts).toEqual([1, 2, 3, 4, 4, 4, 4, 4]);
});

test.each([
  [{ LOG_SHIPPER_BATCH_AGE_MS: "100" }, {}],
  [{ LOG_SHIPPER_BATCH_BYTES: "5000" }, { size: 6000 }],
])("during a long invocation, %j sends a batch", async (env, event) => {
  const { o2, lines } = await sink();
  const sandbox = await shipping({ ...o2, LOG_SHIPPER_FLUSH: "batch", ...env });
  await sandbox.invoke({ wait: 1500, ...event });
  expect(lines()).toHaveLength(1);
});

test("on Managed Instances, with no invocations announced, the timer sends", async () => {
  const { o2, lines } = await sink();
  const env = { ...o2, AWS_LAMBDA_INITIALIZATION_TYPE: "lambda-managed-instances", LOG_SHIPPER_BATCH_AGE_MS: "50" };
  const { calls } = await runAgainstScript(program, {
    env,
    events: [
      (response) =>
        void expect
          .poll(() => lines().length, { timeout: 30_000 })
          .toBe(1)
          .then(() => reply(response, 200, { eventType: "SHUTDOWN", deadlineMs: Date.now() + 2000 })),
    ],
  });
  expect([calls[0].body.events, lines()[0].record]).toEqual([["SHUTDOWN"], "early"]);
});

test("a sink that hangs neither times the function out nor holds up another", async () => {
  const [hanging, sound] = [await sink(() => undefined), await sink()];
  const env = {
    ...sound.o2,
    OTEL_EXPORTER_OTLP_ENDPOINT: hanging.url,
    LOG_SHIPPER_FLUSH: "end",
    LOG_SHIPPER_MAX_WAIT_MS: "60000",
  };
  const sandbox = await shipping(env, { timeout: 1.5 });
  for (const count of [1, 2])
    expect([(await sandbox.invoke()).status, sound.lines().length]).toEqual(["success", count]);
  await sandbox.stop();
  expect(sandbox.logs.at(-1).line).toMatch(/dropped \d+ records for OTLP: the environment is shutting down/);
});

test("the buffer is bounded, the newest lines are kept, and the loss is counted for the sink", async () => {
  let up = false;
  const { o2, lines, records } = await sink(() => (up ? 200 : 500));
  const sandbox = await shipping({
    ...o2,
    O2_MAX_BUFFER_SIZE_MB: "0.1",
    LOG_SHIPPER_TYPES: "function,extension",
    LOG_SHIPPER_FLUSH: "end",
  });
  await sandbox.invoke({ lines: 500, size: 1000 });
  await sleep(50);
  up = true;
  await sandbox.stop();
  const dropped = records()
    .filter(({ type }) => type === "log-shipper.dropped")
    .reduce((total, { record }) => total + record.droppedRecords, 0);
  expect(lines().length).toBeLessThan(100);
  expect([lines().length + dropped, lines().at(-1).record.split(" ")[1]]).toEqual([500, "499"]);
  // It said so in the log, and did not ship that.
  expect(sandbox.lines("extension:log-shipper").join()).toContain("the buffer is full");
  expect(records().filter(({ type }) => !/function|dropped/.test(type))).toEqual([]);
});

test("OTLP gets the standard shape, and a final refusal is not repeated", async () => {
  const statuses = [400];
  const { url, accepted } = await sink(() => statuses.shift() ?? 200);
  const env = {
    OTEL_EXPORTER_OTLP_ENDPOINT: `${url}/`,
    OTEL_EXPORTER_OTLP_HEADERS: "api-key=a%20b,x=general",
    OTEL_EXPORTER_OTLP_LOGS_HEADERS: "X=logs",
    OTEL_EXPORTER_OTLP_COMPRESSION: "gzip",
    OTEL_SERVICE_NAME: "shop",
    LOG_SHIPPER_TYPES: "function",
    LOG_SHIPPER_MAX_WAIT_MS: "30000",
    AWS_LAMBDA_LOG_FORMAT: "JSON",
  };
  const sandbox = await shipping(env, { code: "export const handler = (n) => console.warn({ n })" });
  await sandbox.invoke(1);
  const { requestId } = await sandbox.invoke(2);
  expect(accepted).toMatchObject([{ url: "/v1/logs", headers: { "api-key": "a b", x: "logs" } }]);
  const [{ resource, scopeLogs }] = accepted[0].body.resourceLogs;
  expect(resource.attributes).toContainEqual({ key: "service.name", value: { stringValue: "shop" } });
  const [notice, logRecord, ...rest] = scopeLogs[0].logRecords;
  expect(logRecord).toMatchObject({ timeUnixNano: expect.stringMatching(/^\d{19}$/), severityNumber: 13 });
  expect(logRecord.attributes).toContainEqual({ key: "faas.invocation_id", value: { stringValue: requestId } });
  expect(logRecord.body.kvlistValue.values).toContainEqual({
    key: "message",
    value: { kvlistValue: { values: [{ key: "n", value: { intValue: "2" } }] } },
  });
  expect([notice.attributes[0].value.stringValue, rest]).toEqual(["log-shipper.dropped", []]);
});

test("Firehose gets batches within its limit, and only the failed records again", async () => {
  let first = true;
  const { url, accepted } = await sink(({ Records }) => {
    const RequestResponses = Records.map((_, index) =>
      first && index % 100 === 1 ? { ErrorCode: "InternalFailure" } : {},
    );
    first = false;
    return [200, { RequestResponses }];
  });
  const sandbox = await shipping({
    AWS_ENDPOINT_URL: url,
    LOG_SHIPPER_FIREHOSE_STREAM: "s",
    LOG_SHIPPER_TYPES: "function",
  });
  await sandbox.invoke({ lines: 700 });
  await sandbox.stop();
  const numbers = accepted.map(({ body }) =>
    body.Records.map(({ Data }) => Number(JSON.parse(atob(Data)).record.split(" ")[1])),
  );
  expect([numbers.map(({ length }) => length), numbers[1]]).toEqual([
    [500, 5, 200],
    [1, 101, 201, 301, 401],
  ]);
  expect(accepted[0].headers.authorization).toMatch(
    /^AWS4-HMAC-SHA256 Credential=layerkit\/\d+\/us-east-1\/firehose\//,
  );
});

test("S3 objects and Firehose records are read back from moto", async () => {
  const { env, aws } = await startMoto();
  for (const bucket of ["direct", "hosed"])
    await aws("s3api", "create-bucket", "--bucket", bucket, "--region", "us-east-1");
  const destination = "RoleARN=arn:aws:iam::123456789012:role/r,BucketARN=arn:aws:s3:::hosed";
  await aws(
    "firehose",
    "create-delivery-stream",
    "--delivery-stream-name",
    "s",
    "--s3-destination-configuration",
    destination,
    "--region",
    "us-east-1",
  );
  const settings = {
    LOG_SHIPPER_S3_BUCKET: "direct",
    LOG_SHIPPER_S3_GZIP: "true",
    LOG_SHIPPER_FIREHOSE_STREAM: "s",
    LOG_SHIPPER_TYPES: "function",
    LOG_SHIPPER_MAX_WAIT_MS: "30000",
  };
  const { requestId } = await (await shipping({ ...env, ...settings })).invoke({ lines: 2 });

  for (const [Bucket, unpack] of [
    ["direct", gunzipSync],
    ["hosed", (bytes) => bytes],
  ]) {
    const [{ Key }] = (await aws("s3api", "list-objects-v2", "--bucket", Bucket)).Contents;
    if (Bucket === "direct")
      expect(Key).toMatch(/^\d{4}-\d\d-\d\d-[\da-f-]{36}\/layerkit-\d{13}-[\da-f-]{36}\.log\.gz$/);
    const file = join(tempFolder(), "object");
    await aws("s3api", "get-object", "--bucket", Bucket, "--key", Key, file);
    const records = String(unpack(readFileSync(file)))
      .trimEnd()
      .split("\n")
      .map((line) => JSON.parse(line));
    expect(records).toMatchObject([0, 1].map((n) => ({ type: "function", requestId, record: `${requestId} ${n} ` })));
  }
});

test.each([
  [{ O2_ORGANIZATION_ID: "org" }, "O2_AUTHORIZATION_HEADER"],
  [{ OTEL_EXPORTER_OTLP_ENDPOINT: "http://logs.invalid/very-secret" }, "OTEL_EXPORTER_OTLP_ENDPOINT"],
  [
    { OTEL_EXPORTER_OTLP_ENDPOINT: "http://127.0.0.1:1", OTEL_EXPORTER_OTLP_HEADERS: "very-secret" },
    "OTEL_EXPORTER_OTLP_HEADERS",
  ],
  [
    { OTEL_EXPORTER_OTLP_ENDPOINT: "http://127.0.0.1:1", OTEL_EXPORTER_OTLP_PROTOCOL: "grpc" },
    "OTEL_EXPORTER_OTLP_PROTOCOL",
  ],
  [{ O2_MAX_RETRIES: "many" }, "O2_MAX_RETRIES"],
  [{ LOG_SHIPPER_TYPES: "functions" }, "LOG_SHIPPER_TYPES"],
])("%j fails init with the variable's name, and not its value", async (env, name) => {
  const { calls, stderr } = await runAgainstScript(program, { env });
  expect(calls.at(-1)).toMatchObject({
    route: "init/error",
    body: { errorType: "Extension.ConfigInvalid", errorMessage: expect.stringContaining(name) },
  });
  expect(stderr).not.toContain("very-secret");
});

test("--health-check tries each sink", async () => {
  const [good, bad] = [await sink(), await sink(() => 401)];
  const check = (env) => execa(program, ["--health-check"], { env, reject: false });
  expect(await check(good.o2)).toMatchObject({ exitCode: 0, stdout: "OpenObserve: ok" });
  expect(await check({ ...good.o2, OTEL_EXPORTER_OTLP_ENDPOINT: bad.url })).toMatchObject({
    exitCode: 1,
    stdout: "OpenObserve: ok\nOTLP: failed (status 401)",
  });
  expect((await check({})).exitCode).toBe(2);
});

test("under AWS's emulator it starts, and the function answers", async () => {
  expect(layers.findings).toEqual([]);
  const emulator = await startEmulator({
    zips: [layers.zip("log-shipper")],
    task: layers.example("log-shipper"),
    command: await awsNodeRuntime(),
    env: (await sink()).o2,
  });
  expect([await emulator.invoke(1), await emulator.invoke(2)]).toEqual(['{"received":1}', '{"received":2}']);
  expect(emulator.log()).toContain("Lambda delivers no telemetry here");
});

test("on a quiet function, shipping resumes after an outage", async () => {
  let [refusals, lines] = [3, 0];
  // Slower than an invocation, so an attempt ends only if it is waited for.
  const { url } = await serve((_request, raw, response) => {
    if (refusals-- > 0) return reply(response, 503, {});
    if (String(raw).includes("last")) lines++;
    setTimeout(() => reply(response, 200, {}), 150);
  });
  const env = {
    O2_ENDPOINT: url,
    O2_ORGANIZATION_ID: "o",
    O2_AUTHORIZATION_HEADER: "x",
    O2_MAX_RETRIES: "1",
    O2_MAX_RETRY_DELAY_MS: "300",
    O2_REQUEST_TIMEOUT_MS: "400",
    LOG_SHIPPER_FLUSH: "end",
  };
  const sandbox = await shipping(env, { code: "export const handler = async ({ say }) => console.log(say)" });
  for (let count = 0; count < 14 && lines === 0; count++) {
    await sandbox.invoke({ say: count < 3 ? "early" : "last" });
    await sleep(500);
  }
  expect(lines).toBeGreaterThan(0);
});
