import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { execa } from "execa";
import { afterAll, expect, onTestFinished, test, vi } from "vitest";
import { layerkit, repoRoot } from "../../support/cli.ts";
import { startDev } from "../../support/dev.ts";
import { remove, sharedFolder, tempFolder } from "../../support/project.ts";
import { rawZip } from "../../support/sandbox.ts";
import { startEmulator } from "../tools/emulator.ts";

const built = sharedFolder();
afterAll(() => remove(built));
await execa("go", ["build", "-buildvcs=false", "-o", join(built, "probe")], {
  cwd: join(repoRoot, "test/interop/sandbox/probe"),
  env: { CGO_ENABLED: "0" },
});
const probe = [0o755, readFileSync(join(built, "probe"))];
const PATIENT = { timeout: 60_000, interval: 20 };

test("a function URL streams its stream, and still reads its JSON result", async () => {
  const { url } = await startDev(tempFolder(), [await rawZip({ bootstrap: probe })]);
  const get = async (path) => {
    const response = await fetch(url + path);
    return `${response.status} ${await response.text()}`;
  };
  expect(await get("/stream")).toBe("418 tea");
  expect(await get("/json")).toBe("201 whole");
  await expect(get("/broken")).rejects.toThrow();
});

test("an error in mid-stream fails invoke", async () => {
  const cwd = tempFolder({ "event.json": '{"rawPath":"/broken"}' });
  const args = ["invoke", await rawZip({ bootstrap: probe }), "--event", "event.json", "--timeout", "60"];
  expect(await layerkit(cwd, args)).toMatchObject({
    exitCode: 1,
    stdout: expect.stringMatching(/418.*tea/),
    stderr: expect.stringContaining("errorString: spilt"),
  });
});

test("the start of a stream arrives before its end is written", async () => {
  const { url } = await startDev(tempFolder(), [await rawZip({ bootstrap: probe }), "--managed-instances"]);
  const reader = (await fetch(`${url}/held`)).body.pipeThrough(new TextDecoderStream()).getReader();
  expect((await reader.read()).value).toBe("tea");
  await fetch(`${url}/release`);
  expect((await reader.read()).value).toBe("pot");
});

/** Both take a layer and variables, and run three invocations at once with a timeout of 5 s. */
const PLATFORMS = {
  async emulator(zip, env) {
    return startEmulator({
      zips: [zip],
      task: tempFolder(),
      env: { ...env, AWS_LAMBDA_MAX_CONCURRENCY: "3", AWS_LAMBDA_FUNCTION_TIMEOUT: "5" },
    });
  },
  async layerkit(zip, env) {
    const flags = ["--managed-instances", "--concurrency", "3", "--timeout", "5"];
    const variables = Object.entries(env).flatMap((pair) => ["--env", pair.join("=")]);
    const { url, log } = await startDev(tempFolder(), [zip, ...flags, ...variables]);
    const route = `${url}/2015-03-31/functions/function/invocations`;
    const invoke = async (event) => (await fetch(route, { method: "POST", body: JSON.stringify(event) })).text();
    return { invoke, log };
  },
};

/** All that a caller, the function and an extension see on Managed Instances, without ids and times. */
async function observe(start) {
  const events = [];
  const server = createServer((socket) =>
    createInterface(socket)
      .on("line", (line) => events.push(JSON.parse(line)))
      .on("error", () => {}),
  );
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  const zip = await rawZip({ bootstrap: probe, "extensions/probe": probe });
  const platform = await start(zip, { PROBE_PORT: String(server.address().port) });
  // The emulator, like Lambda, refuses a call that comes before a worker is free.
  const invoke = (rawPath) =>
    vi.waitFor(async () => {
      const answer = await platform.invoke({ rawPath });
      expect(answer).not.toContain("Runtime.Unavailable");
      return JSON.parse(answer);
    }, PATIENT);

  const process = await invoke("/");
  const met = await Promise.all(["/meet", "/meet", "/meet"].map(invoke));
  const failed = await invoke("/fail");
  const broken = await invoke("/broken");
  const late = await invoke("/late");
  await vi.waitUntil(() => platform.log().includes("probe: late answer"), PATIENT);
  const sameProcess = (await invoke("/")) === process;
  await vi.waitUntil(() => events.filter(({ type }) => type === "platform.report").length === 8, PATIENT);
  const calls = platform.log().match(/probe: [\w ]+: \d+.*/g);
  const telemetry = events.map(({ type, record }) => ({
    type,
    initializationType: record.initializationType,
    status: record.status,
    errorType: record.errorType,
    hasArn: "functionArn" in record,
    metrics: Object.keys(record.metrics ?? {}),
    spans: record.spans?.map(({ name }) => name),
  }));
  // Their order depends on which process is quicker.
  telemetry.sort((a, b) => JSON.stringify(a).localeCompare(JSON.stringify(b)));
  const exited = await invoke("/exit");
  return { met, failed, broken, late: late.errorType, exited: exited.errorType, sameProcess, calls, telemetry };
}

test("on Managed Instances it sees what it sees under AWS's emulator", async () => {
  const theirs = await observe(PLATFORMS.emulator);
  expect(theirs).toMatchObject({
    met: Array(3).fill(["lambda-managed-instances", "json", "3"]),
    late: "Sandbox.Timedout",
    sameProcess: true,
    calls: expect.arrayContaining([
      "probe: INVOKE: 403 Extension.InvalidEventType",
      "probe: late answer: 410 InvokeTimeout",
    ]),
  });
  expect(await observe(PLATFORMS.layerkit)).toEqual(theirs);
});
