import { request } from "node:http";
import { expect, test, vi } from "vitest";
import { layerkit, layerkitJson } from "../support/cli.ts";
import { startDev } from "../support/dev.ts";
import { tempFolder } from "../support/project.ts";
import { puppetSandbox, refused } from "../support/puppets.ts";
import { plainExtension, rawZip, sandboxWith } from "../support/sandbox.ts";
import { reply, serve } from "../support/server.ts";

const MANAGED = { managedInstances: true, concurrency: 2 };
const PATIENT = { timeout: 60_000, interval: 10 };

/** No invocation ends until three have begun. Each gives the most that have run at once. */
const MEETING = `let begun = 0, running = 0, most = 0, open;
  const met = new Promise((resolve) => (open = resolve));
  export async function handler(_event, { awsRequestId }) {
    most = Math.max(most, ++running);
    if (++begun === 3) setTimeout(open, 100);
    await met;
    console.log(awsRequestId);
    running--;
    return most;
  }`;

async function meetingArgs() {
  const zip = await rawZip({ "share/x": "" });
  const mode = ["--managed-instances", "--concurrency", "3"];
  return [zip, "--function", tempFolder({ "index.mjs": MEETING }), ...mode];
}

test("invoke runs as many at once as --concurrency says, and each logs under its own id", async () => {
  const args = ["invoke", ...(await meetingArgs()), "--count", "7", "--timeout", "60"];
  const { invocations, logs } = await layerkitJson(tempFolder(), args);
  expect(invocations.map(({ payload }) => payload)).toEqual(Array(7).fill("3"));
  expect(invocations.filter(({ initDurationMs }) => initDurationMs)).toHaveLength(1);
  const logged = logs.filter(({ source }) => source === "function").map(({ line }) => JSON.parse(line));
  for (const { requestId } of invocations)
    expect(logged).toContainEqual(expect.objectContaining({ requestId, message: requestId }));
});

test("dev serves requests at the same time, and lets the others wait", async () => {
  const { url } = await startDev(tempFolder(), await meetingArgs());
  const answers = await Promise.all(Array.from({ length: 5 }, async () => (await fetch(url)).text()));
  expect(answers).toEqual(Array(5).fill("3"));
});

test.each([
  [["--concurrency", "2"], "Add --managed-instances"],
  [["--managed-instances", "--concurrency", "0"], "from 1 to 1600"],
  [["--managed-instances", "--env", "AWS_LAMBDA_LOG_FORMAT=Text"], "log only in JSON"],
])("%j is refused", async (flags, message) => {
  const { exitCode, stderr } = await layerkit(tempFolder(), ["invoke", await rawZip({ x: "" }), ...flags]);
  expect({ exitCode, stderr }).toEqual({ exitCode: 2, stderr: expect.stringContaining(message) });
});

test("each call for an event gets its own, and answers come in any order", async () => {
  const { runtime, first, call } = await puppetSandbox(MANAGED);
  const second = call({ n: 2 });
  expect([(await runtime.next()).json, (await runtime.next()).json]).toEqual([{ n: 1 }, { n: 2 }]);

  const respond = (id, headers) => runtime.post(id, "response", { headers, body: id });
  expect(refused(await respond("other"))).toBe("400 InvalidRequestID");
  expect(refused(await respond(first.requestId, { "Lambda-Runtime-Invocation-Id": "x" }))).toBe("410 InvokeTimeout");
  for (const { requestId, answer, report } of [second, first]) {
    expect((await respond(requestId)).status).toBe(202);
    expect((await answer).text).toBe(requestId);
    // It is over without another call for an event.
    expect((await report).status).toBe("success");
    expect(refused(await respond(requestId))).toBe("400 InvalidRequestID");
  }
});

test("a timeout or a broken stream fails one invocation, and resets nothing", async () => {
  const { address, runtime, first, call, lines } = await puppetSandbox({ ...MANAGED, timeout: 2 });
  await runtime.next();
  expect(await first.report).toMatchObject({ status: "timeout", fault: { errorType: "Sandbox.Timedout" } });
  expect(refused(await runtime.post(first.requestId, "response", { body: "1" }))).toBe("410 InvokeTimeout");

  const second = call({});
  await runtime.next();
  const url = `http://${address}/2018-06-01/runtime/invocation/${second.requestId}/response`;
  const stream = request(url, { method: "POST", headers: { "Content-Type": "text/plain" } }).on("error", () => {});
  stream.write("one");
  await second.reply;
  stream.destroy();
  expect((await second.answer).error.errorType).toBe("Runtime.TruncatedResponse");
  expect(lines("function")).toHaveLength(1);

  // Nothing asks for this one.
  expect((await call({}).answer).error.errorType).toBe("Runtime.Unavailable");
});

test("nothing is frozen, and handlers that hang do not use up the runtime", async () => {
  const code = `export async function handler(event) {
    if (event.hang) await new Promise(() => setInterval(() => {}, 1000));
    setTimeout(() => console.log("afterwards"), 200);
    return process.pid;
  }`;
  const sandbox = await sandboxWith({ ...MANAGED, code, timeout: 2 });
  const pid = await sandbox.json();
  await vi.waitFor(() => expect(sandbox.lines("function").join()).toContain("afterwards"), PATIENT);
  const hung = await Promise.all([sandbox.invoke({ hang: true }), sandbox.invoke({ hang: true })]);
  expect(hung.map(({ status }) => status)).toEqual(["timeout", "timeout"]);
  expect(await sandbox.json()).toBe(pid);
});

test("a crash fails all that are running, and the next call gets a new environment", async () => {
  const code = `export async function handler(event) {
    if (event.hang) await new Promise(() => setInterval(() => {}, 1000));
    if (event.kill) setTimeout(() => process.kill(process.pid, "SIGKILL"), 300);
    return process.pid;
  }`;
  const extension = plainExtension({ events: ["SHUTDOWN"], shutdown: "console.log(event.shutdownReason)" });
  const sandbox = await sandboxWith({ ...MANAGED, code, opt: { "extensions/e": extension } });
  const [hung, pid] = await Promise.all([sandbox.invoke({ hang: true }), sandbox.json({ kill: true })]);
  expect(hung.error.errorType).toBe("Runtime.ExitError");
  // This time it dies while nothing is running.
  expect(await sandbox.json({ kill: true })).not.toBe(pid);
  await vi.waitFor(() => expect(sandbox.lines("extension:e")).toEqual(["failure", "failure"]), PATIENT);
  expect((await sandbox.invoke()).error).toBe(null);
});

test("a failed init fails the calls that waited for it", async () => {
  const sandbox = await sandboxWith({ ...MANAGED, code: 'throw new RangeError("no")' });
  const results = await Promise.all([sandbox.invoke(), sandbox.invoke()]);
  expect(results.map(({ error }) => error.errorType)).toEqual(["RangeError", "RangeError"]);
  expect(sandbox.lines("platform").filter((line) => line.startsWith("INIT_START"))).toHaveLength(1);
});

test("INVOKE, the Logs API and old schemas are refused", async () => {
  const { http, register, runtime, finish, lines } = await puppetSandbox({ ...MANAGED, extension: true });
  expect(refused(await register("e", ["INVOKE", "SHUTDOWN"]))).toBe("403 Extension.InvalidEventType");
  expect(lines("layerkit").join()).toContain("e asked for INVOKE events");
  const { id: headers, next } = await register("e");
  const put = (path, schemaVersion) =>
    http("PUT", path, {
      headers,
      body: { schemaVersion, types: ["platform"], destination: { protocol: "TCP", port: 1 } },
    });
  expect(refused(await put("/2022-07-01/telemetry", "2022-12-13"))).toBe("400 ValidationError");
  expect((await put("/2020-08-15/logs", "2021-03-18")).status).toBe(404);

  await runtime.started();
  expect(refused(await register("internal", ["INVOKE"]))).toBe("403 Extension.InvalidEventType");
  void next();
  await finish();
});

test("the variables and the telemetry are those of the mode", async () => {
  const events = [];
  const { address } = await serve((_request, body, response) => {
    events.push(...JSON.parse(body));
    reply(response, 200);
  });
  const subscription = JSON.stringify({
    schemaVersion: "2025-01-29",
    types: ["platform", "extension"],
    destination: { protocol: "HTTP", URI: `http://sandbox:${address.split(":")[1]}` },
    buffering: { timeoutMs: 25 },
  });
  const variables =
    '["INITIALIZATION_TYPE", "LOG_FORMAT", "MAX_CONCURRENCY"].map((n) => process.env["AWS_LAMBDA_" + n])';
  const init = `await fetch(api + "/2022-07-01/telemetry", { method: "PUT", headers, body: '${subscription}' });
    console.log(${variables}.join())`;
  const sandbox = await sandboxWith({
    ...MANAGED,
    opt: { "extensions/e": plainExtension({ events: ["SHUTDOWN"], init }) },
    code: `export const handler = async (event) => event.fail ? event.no.such : ${variables}`,
  });
  expect(await sandbox.json()).toEqual(["lambda-managed-instances", "JSON", "2"]);
  await sandbox.invoke({ fail: true });

  const records = (type) => events.filter((event) => event.type === type).map(({ record }) => record);
  await vi.waitFor(() => expect(records("platform.report")).toHaveLength(2), PATIENT);
  expect(records("extension")).toMatchObject([{ message: "lambda-managed-instances,JSON," }]);
  expect(records("platform.initStart")).toMatchObject([{ initializationType: "lambda-managed-instances" }]);
  expect(records("platform.runtimeDone")).toEqual([]);
  const metrics = { durationMs: expect.any(Number) };
  expect(records("platform.report").map(({ status, metrics }) => [status, metrics])).toEqual([
    ["success", metrics],
    ["error", metrics],
  ]);
});
