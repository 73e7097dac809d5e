import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { engine, sdkModule } from "../support/engines.ts";
import { invoke, runAgainstScript, shutdown } from "../support/extensions-api.ts";
import { tempFolder } from "../support/project.ts";
import { reply, serve } from "../support/server.ts";

describe.each(["bun", "node"])("on %s", (tool) => {
  async function run(handlers, options) {
    // The timer would keep a careless extension alive for ever.
    const source = `import { runExtension } from ${sdkModule("extension")};
      setInterval(() => {}, 1000);
      await runExtension({ ${handlers} });`;
    const program = tool === "node" ? process.execPath : await engine(tool);
    return runAgainstScript([program, join(tempFolder({ "my.mjs": source }), "my.mjs")], options);
  }

  test("registers, runs each handler, and exits after the last", async () => {
    const { calls, stdout, exitCode } = await run(`
      onInit: (r) => console.log(r.name, r.functionName, r.extensionId),
      onInvoke: async (e) => console.log(e.requestId),
      onShutdown: (e) => new Promise((r) => setTimeout(r, 20)).then(() => console.log(e.shutdownReason))`);
    expect(calls[0].body).toEqual({ events: ["INVOKE", "SHUTDOWN"] });
    expect(calls[1].headers["lambda-extension-identifier"]).toBe("the-id");
    expect({ stdout, exitCode }).toEqual({ stdout: "my.mjs f the-id\nr1\nspindown", exitCode: 0 });
  });

  test.each([
    ["onInvoke() {}", { AWS_LAMBDA_INITIALIZATION_TYPE: "lambda-managed-instances" }],
    ["onShutdown() {}", {}],
  ])("does not ask for INVOKE with %s and %j", async (handlers, env) => {
    const { calls } = await run(handlers, { env, events: [shutdown()] });
    expect(calls[0].body).toEqual({ events: ["SHUTDOWN"] });
  });

  test.each([
    ['throw new Error("boom")', "boom"],
    ['return Promise.reject(new Error("boom"))', "boom"],
    ["return new Promise(() => {})", "still running at the deadline"],
  ])("goes on polling after `%s` in onInvoke", async (body, logged) => {
    const events = [invoke("r1", 200), invoke("r2", 200), shutdown()];
    const { routes, stderr, exitCode } = await run(`onInvoke() { ${body} }`, { events });
    expect(routes).toEqual(["register", "event/next", "event/next", "event/next"]);
    expect(stderr).toContain(logged);
    expect(exitCode).toBe(0);
  });

  test.each([
    ['onInit() { throw new RangeError("bad ☃") }', [], "init/error"],
    ['onShutdown: async () => { throw new RangeError("bad ☃") }', [shutdown()], "exit/error"],
    ['onInvoke() { setTimeout(() => { throw new RangeError("bad ☃") }) }', [invoke("r1")], "exit/error"],
    ['onInvoke() { Promise.reject(new RangeError("bad ☃")) }', [invoke("r1")], "exit/error"],
  ])("reports `%s` and exits", async (handlers, events, route) => {
    const { calls, exitCode } = await run(handlers, { events });
    expect(calls.filter((call) => call.route.endsWith("error"))).toMatchObject([
      {
        route,
        headers: { "lambda-extension-function-error-type": "Extension.RangeError" },
        body: { errorMessage: "bad ☃" },
      },
    ]);
    expect(exitCode).toBe(1);
  });

  test.each([
    ["refused", [(response) => reply(response, 403, { errorType: "Extension.InvalidExtensionState" })]],
    ["cut off twice", Array(2).fill((response) => void response.destroy())],
  ])("exits rather than stop polling when a poll is %s", async (_how, events) => {
    const { routes, exitCode } = await run("", { events });
    expect([routes.at(-1), exitCode]).toEqual(["exit/error", 1]);
  });

  test("polls again when a kept connection turns out to be dead", async () => {
    const { exitCode } = await run("", {
      events: [(response) => void response.destroy(), shutdown()],
    });
    expect(exitCode).toBe(0);
  });

  test("ignores proxy variables", async () => {
    let proxied = 0;
    const { url, server } = await serve((_request, _body, response) => reply(response, 502));
    server.on("connection", () => proxied++);
    const env = {
      HTTP_PROXY: url,
      http_proxy: url,
      ALL_PROXY: url,
      NO_PROXY: "",
      NODE_USE_ENV_PROXY: "1",
    };
    expect([(await run("", { env })).exitCode, proxied]).toEqual([0, 0]);
  });

  test("all that it logs at shutdown is written before it exits", async () => {
    const { stdout } = await run('onShutdown() { for (let n = 0; n < 20_000; n++) console.log("x".repeat(100)) }', {
      events: [shutdown()],
    });
    expect(stdout.split("\n")).toHaveLength(20_000);
  });

  test.each([
    ["{}", "/2022-07-01/telemetry", "function,platform.initStart"],
    ['{ api: "logs", types: ["function"] }', "/2020-08-15/logs", "function"],
  ])(
    "with telemetry: %s, it listens, subscribes at %s, and hands events on after onInit",
    async (options, route, types) => {
      const handlers = `telemetry: ${options}, onInit: (e) => console.log(e.telemetry), onTelemetry: (batch) => console.log(batch.map((e) => e.type).join())`;
      const { routes, stdout } = await run(handlers, { events: [shutdown()] });
      expect([routes[1], stdout]).toEqual([route, `true\n${types}`]);
    },
  );

  test("where the subscription gets a 202, it carries on and waits for nothing", async () => {
    const handlers = 'onInit: (e) => console.log(e.telemetry, e.runtimeDone), onRuntimeDone: () => console.log("done")';
    const { stdout, exitCode } = await run(handlers, {
      subscription: 202,
      events: [invoke("r1", 600_000), shutdown()],
    });
    expect([stdout, exitCode]).toEqual(["false false", 0]);
  });

  test("it stops waiting for a runtimeDone that never comes, and a refused subscription fails init", async () => {
    expect((await run("onRuntimeDone() {}", { events: [invoke("r1", 200), shutdown()] })).exitCode).toBe(0);
    expect((await run("onTelemetry() {}", { subscription: 400 })).routes.at(-1)).toBe("init/error");
  });

  test("says so when it is not on Lambda", async () => {
    const { stderr, exitCode } = await run("", { env: { AWS_LAMBDA_RUNTIME_API: "" } });
    expect(stderr).toContain("AWS_LAMBDA_RUNTIME_API is not set");
    expect(exitCode).toBe(1);
  });
});
