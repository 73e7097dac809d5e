import { expect, test } from "vitest";
import { puppetSandbox, refused } from "../support/puppets.ts";

const BASE = "/2020-01-01/extension";

test("the runtime starts only after registration, and each wrong call gets Lambda's refusal", async () => {
  const { http, register, runtime, lines, first, finish } = await puppetSandbox({
    extension: true,
  });
  const post = (headers, body) => http("POST", `${BASE}/register`, { headers, body });
  const next = (id) => http("GET", `${BASE}/event/next`, { headers: id && { "Lambda-Extension-Identifier": id } });
  expect(refused(await post({}, {}))).toBe("403 Extension.InvalidExtensionName");
  expect(refused(await post({ "Lambda-Extension-Name": "e" }, "{"))).toBe("403 InvalidRequestFormat");
  expect(refused(await register("e", ["RESTORE"]))).toBe("403 Extension.InvalidEventType");
  expect(refused(await next())).toBe("403 Extension.MissingExtensionIdentifier");
  expect(refused(await next("x"))).toBe("403 Extension.InvalidExtensionIdentifier");
  expect(refused(await next(crypto.randomUUID()))).toBe("403 Extension.UnknownExtensionIdentifier");
  expect(lines("function")).toEqual([]);

  const external = await register("e", ["INVOKE"]);
  expect(external.json).toEqual({
    functionName: "layerkit",
    functionVersion: "$LATEST",
    handler: "index.handler",
  });
  expect(refused(await register("e"))).toBe("403 Extension.InvalidExtensionState");
  await runtime.started();

  expect(refused(await register("inner", ["SHUTDOWN"]))).toBe("403 Extension.InvalidEventType");
  for (let count = 2; count <= 10; count++) void (await register(`inner-${count}`)).next();
  expect(refused(await register("eleventh"))).toBe("403 Extension.TooManyExtensions");

  const [event] = await Promise.all([external.next(), runtime.next()]);
  expect(event.json).toEqual({
    eventType: "INVOKE",
    requestId: first.requestId,
    deadlineMs: expect.any(Number),
    invokedFunctionArn: expect.stringContaining(":function:layerkit"),
    tracing: { type: "X-Amzn-Trace-Id", value: expect.stringContaining("Root=") },
  });
  expect(event.headers.has("Lambda-Extension-Event-Identifier")).toBe(true);
  expect(refused(await register("late"))).toBe("403 Extension.RegistrationClosed");

  const initError = (headers) => http("POST", `${BASE}/init/error`, { headers: { ...external.id, ...headers } });
  expect(refused(await initError({}))).toBe("403 Extension.MissingHeader");
  expect(refused(await initError({ "Lambda-Extension-Function-Error-Type": "Extension.X" }))).toBe(
    "403 Extension.InvalidExtensionState",
  );
  void external.next();
  await finish();
});

test("the caller is answered while an extension still holds the invocation", async () => {
  const { register, runtime, first, lines } = await puppetSandbox({ extension: true });
  const extension = await register("e", ["INVOKE"]);
  await runtime.started();
  await Promise.all([extension.next(), runtime.next()]);
  await runtime.post(first.requestId, "response", { body: "1" });
  const idle = runtime.next();
  expect((await first.answer).text).toBe("1");

  await Promise.race([idle, new Promise((resolve) => setTimeout(resolve, 100))]);
  expect(lines("platform").join()).not.toContain("END");
  void extension.next();
  const { durationMs, responseMs, extensions } = await first.report;
  expect(durationMs).toBeGreaterThan(responseMs);
  expect(extensions[0].invokeMs).toBeGreaterThan(0);
});

test.each([
  ["init", "Extension.InitError"],
  ["exit", "Extension.ExitError"],
])("a report to %s/error gives %s", async (phase, errorType) => {
  const { register, http, first } = await puppetSandbox({ extension: true });
  const headers = {
    ...(await register("e")).id,
    "Lambda-Extension-Function-Error-Type": "Extension.ConfigInvalid",
  };
  expect((await http("POST", `${BASE}/${phase}/error`, { headers, body: { errorMessage: "no key" } })).status).toBe(
    202,
  );
  expect((await first.answer).error).toMatchObject({
    errorType,
    errorMessage: expect.stringContaining("e reported Extension.ConfigInvalid: no key"),
  });
});
