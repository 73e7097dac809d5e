import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { createServer } from "node:https";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { execa } from "execa";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { tempFolder, withMode } from "../../support/project.ts";
import { sandboxWith } from "../../support/sandbox.ts";
import { reply, serve } from "../../support/server.ts";
import { awsNodeRuntime, copyAwsPythonRuntime } from "../tools/aws-runtimes.ts";
import { startEmulator } from "../tools/emulator.ts";
import { buildLayers } from "../tools/layers.ts";

const layers = await buildLayers(["add after-response", "add http-monitor"], "x86_64");

test("neither has a finding", () => expect(layers.findings).toEqual([]));

test("both pass `layerkit test`", async () => {
  expect(await layers.load("after-response")).toEqual([
    "passed after-response on nodejs",
    "passed extensions/after-response on nodejs",
    "passed after_response on python",
    "passed extensions/after-response on python",
    "passed extensions/after-response on provided",
  ]);
  expect(await layers.load("http-monitor")).toEqual(["passed extensions/http-monitor, NODE_OPTIONS on nodejs"]);
});

/** One handler in each language. An event is a list of jobs: seconds to sleep, or "fail". Then perhaps it hangs. */
const JOBS = {
  "nodejs24.x": {
    "index.mjs": `import { afterResponse, onJobError } from "after-response";
      onJobError((error) => console.log("handled " + error.message));
      export async function handler({ jobs, hang }) {
        for (const job of jobs) afterResponse(async () => {
          if (job === "fail") throw new Error("mine");
          await new Promise((resolve) => setTimeout(resolve, job * 1000));
          console.log("finished " + job);
        });
        if (hang) await new Promise((resolve) => setTimeout(resolve, 60_000));
      }`,
  },
  "python3.13": {
    "index.py": `import time
from after_response import after_response, on_job_error
on_job_error(lambda error: print("handled", error))
def work(job):
    if job == "fail":
        raise ValueError("mine")
    time.sleep(job)
    print("finished", job)
def handler(event, context):
    for job in event["jobs"]:
        after_response(work, job)
    if event.get("hang"):
        time.sleep(60)
`,
  },
  "ruby3.4": {
    "index.rb": `require "after_response"
AfterResponse.on_error { |error| puts "handled #{error.message}" }
def handler(event:, context:)
  event["jobs"].each { |job| AfterResponse.run { raise "mine" if job == "fail"; sleep job; puts "finished #{job}" } }
  sleep 60 if event["hang"]
end
`,
  },
};

describe.each(Object.keys(JOBS))("after-response on %s", (runtime) => {
  async function start(options) {
    const sandbox = await sandboxWith({
      layers: [layers.zip("after-response")],
      task: JOBS[runtime],
      runtime,
      ...options,
    });
    return {
      ...sandbox,
      said: () =>
        sandbox
          .lines("function")
          .join("\n")
          .match(/finished \S+|handled \S+/g) ?? [],
    };
  }

  test("the caller is answered before a 1 s job ends, which is before the freeze; an error harms nothing", async () => {
    const { call, said } = await start();
    const { reply: answer, report } = call({ jobs: ["fail", 1] });
    await buffer((await answer).body);
    expect(said()).not.toContain("finished 1");
    expect([(await report).status, (await answer).error, said()]).toEqual([
      "success",
      null,
      ["handled mine", "finished 1"],
    ]);
  });

  test("a job that never ends is left behind", async () => {
    const { invoke, said } = await start({ timeout: 1 });
    for (const jobs of [[9999], [0.01], [0.02]]) await invoke({ jobs });
    expect(said().filter((line) => line.startsWith("finished"))).toEqual(["finished 0.01", "finished 0.02"]);
  });

  test("jobs left at the deadline run in the next invocation, or at shutdown", async () => {
    const { invoke, said } = await start({ timeout: 1.5 });
    expect([(await invoke({ jobs: [1.8, 0] })).status, said()]).toEqual(["success", []]);
    expect([(await invoke({ jobs: [0.01] })).status, said()]).toEqual([
      "success",
      ["finished 1.8", "finished 0", "finished 0.01"],
    ]);
    expect([(await invoke({ jobs: [0.02], hang: true })).status, said().at(-1)]).toEqual(["timeout", "finished 0.02"]);
  });
});

test("after-response works beside awslambdaric, whose wait for an event is native code", async () => {
  const task = tempFolder({
    ...JOBS["python3.13"],
    wrap: withMode(0o755, '#!/bin/sh\nPYTHONPATH=/opt/python:/var/runtime exec "$1" -m awslambdaric "$_HANDLER"'),
  });
  const sandbox = await sandboxWith({
    layers: [layers.zip("after-response")],
    function: task,
    runtime: copyAwsPythonRuntime(task),
    env: { AWS_LAMBDA_EXEC_WRAPPER: "/var/task/wrap" },
  });
  await sandbox.invoke({ jobs: [0.2] });
  expect(sandbox.lines("function")).toEqual(["finished 0.2"]);
});

test("after-response under AWS's emulator, which sends no telemetry, runs jobs at once", async () => {
  const task = tempFolder({
    "index.js":
      'exports.handler = () => { require("after-response").afterResponse(() => console.log("job ran")); return 1 }',
  });
  const env = { NODE_PATH: "/opt/nodejs/node_modules", TMPDIR: task };
  const emulator = await startEmulator({
    zips: [layers.zip("after-response")],
    task,
    command: await awsNodeRuntime(),
    env,
  });
  expect(await emulator.invoke()).toBe("1");
  await vi.waitFor(() => expect(emulator.log()).toContain("job ran"), { timeout: 30_000 });
  expect(existsSync(join(task, "after-response.sock"))).toBe(true);
});

describe("http-monitor", () => {
  const monitored = (options) => sandboxWith({ cwd: layers.root, layers: ["http-monitor"], ...options });

  test("records http, https and fetch without their secrets, and reports after the response", async () => {
    const cwd = tempFolder();
    await execa("openssl", "req -x509 -newkey ed25519 -nodes -keyout key -out cert -subj /CN=test -days 1".split(" "), {
      cwd,
    });
    const tls = createServer(
      { key: readFileSync(join(cwd, "key")), cert: readFileSync(join(cwd, "cert")) },
      (_request, response) => response.end(),
    );
    await once(tls.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => void tls.close().closeAllConnections());
    const secure = `https://127.0.0.1:${tls.address().port}`;
    const api = await serve((_request, _body, response) => reply(response, 418));
    const summaries = [];
    const collector = await serve((request, body, response) =>
      reply(response, 200, summaries.push([request.headers.authorization, JSON.parse(body)])),
    );

    const sandbox = await monitored({
      env: { HTTP_MONITOR_URL: collector.url, HTTP_MONITOR_AUTHORIZATION: "Bearer t", HTTP_MONITOR_KEEP_QUERY: "page" },
      code: `import http from "node:http"; import https from "node:https";
        const get = (module, ...args) => new Promise((done) => module.get(...args, (response) => done(response.resume())).on("error", done));
        export const handler = awslambda.streamifyResponse(async (calls, stream) => {
          if (calls) {
            await fetch("${api.url}/a?key=hush&page=2", { method: "POST", body: "hush", headers: { authorization: "hush" } });
            await get(http, "${api.url.replace("//", "//me:hush@")}/hooks/hush0123456789abcdefghij");
            await get(https, "${secure}/b", { rejectUnauthorized: false });
            await get(http, "http://127.0.0.1:1/c");
          }
          stream.end();
        });`,
    });
    const { reply: answer, report, requestId } = sandbox.call(true);
    await buffer((await answer).body);
    expect(summaries).toEqual([]);
    await report;
    await sandbox.invoke(false);

    const call = (method, url, outcome) => ({ method, url, ...outcome, durationMs: expect.any(Number) });
    expect(summaries[0]).toEqual([
      "Bearer t",
      {
        type: "http-monitor",
        functionName: "layerkit",
        requestId,
        truncated: false,
        calls: [
          call("POST", `${api.url}/a?key=REDACTED&page=2`, { status: 418 }),
          call("GET", `${api.url}/hooks/REDACTED`, { status: 418 }),
          call("GET", `${secure}/b`, { status: 200 }),
          call("GET", "http://127.0.0.1:1/c", { error: "ECONNREFUSED" }),
        ],
      },
    ]);
    // Neither its own report nor the runtime's calls to Lambda were recorded.
    expect(summaries.slice(1)).toMatchObject([["Bearer t", { calls: [] }]]);
  });

  test("a summary that cannot be sent goes to the log, and an unsafe address fails init", async () => {
    const sandbox = await monitored({ env: { HTTP_MONITOR_URL: "http://127.0.0.1:1" } });
    expect((await sandbox.invoke()).error).toBeNull();
    expect(JSON.parse(sandbox.lines("extension:http-monitor")[0]).calls).toHaveLength(1);
    const unsafe = await monitored({ env: { HTTP_MONITOR_URL: "http://monitor.invalid" } });
    expect((await unsafe.invoke()).error.errorMessage).toContain("HTTP_MONITOR_URL");
  });

  test("under AWS's emulator and runtime, calls are reported with the next invocation", async () => {
    const [node, ric] = await awsNodeRuntime();
    const env = {
      NODE_OPTIONS: "--import /opt/lib/http-monitor-internal.mjs",
      PATH: `${join(node, "..")}:/usr/bin:/bin`,
      TMPDIR: tempFolder(),
    };
    const emulator = await startEmulator({
      zips: [layers.zip("http-monitor")],
      task: layers.example("http-monitor"),
      command: [node, ric],
      env,
    });
    expect([await emulator.invoke(), await emulator.invoke()]).toEqual(['"pong"', '"pong"']);
    await vi.waitFor(() => expect(emulator.log()).toMatch(/"requestId":"[\da-f-]{36}","calls":\[\{"method":"GET"/), {
      timeout: 30_000,
    });
  });
});
