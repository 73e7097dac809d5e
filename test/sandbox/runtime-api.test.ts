import { once } from "node:events";
import { request } from "node:http";
import { expect, test } from "vitest";
import { puppetSandbox, refused } from "../support/puppets.ts";

test("gives the event with its headers, again if asked again, and takes one answer", async () => {
  const callOptions = { clientContext: '{"custom":{"a":"b"}}', tenantId: "t1" };
  const { runtime, first, http } = await puppetSandbox({ callOptions });
  const { headers, json } = await runtime.next();
  expect(json).toEqual({ n: 1 });
  expect(Object.fromEntries(headers)).toMatchObject({
    "lambda-runtime-aws-request-id": first.requestId,
    "lambda-runtime-invoked-function-arn": "arn:aws:lambda:us-east-1:123456789012:function:layerkit",
    "lambda-runtime-trace-id": expect.stringMatching(/^Root=1-[\da-f]{8}-[\da-f]{24};/),
    "lambda-runtime-deadline-ms": expect.stringMatching(/^\d{13}$/),
    "lambda-runtime-client-context": callOptions.clientContext,
    "lambda-runtime-aws-tenant-id": "t1",
  });
  expect((await runtime.next()).json).toEqual({ n: 1 });

  const respond = (sent, id = first.requestId) => runtime.post(id, "response", { headers: sent, body: "done" });
  expect(refused(await respond({}, "other"))).toBe("400 InvalidRequestID");
  expect(refused(await respond({ "Lambda-Runtime-Invocation-Id": "x" }))).toBe("400 InvalidInvocationId");
  expect(refused(await respond({ "Lambda-Runtime-Function-Response-Mode": "x" }))).toBe(
    "400 InvalidFunctionResponseMode",
  );
  expect(refused(await http("POST", "/2018-06-01/runtime/init/error"))).toBe("403 InvalidStateTransition");
  expect((await http("GET", "/2018-06-01/runtime/restore/next")).status).toBe(404);

  const id = { "Lambda-Runtime-Invocation-Id": headers.get("Lambda-Runtime-Invocation-Id") };
  expect(await respond(id)).toMatchObject({ status: 202, json: { status: "OK" } });
  expect(await first.answer).toMatchObject({ text: "done", error: null });
  expect(refused(await respond(id))).toBe("403 InvalidStateTransition");
  void runtime.next();
  expect((await first.report).status).toBe("success");
});

test("an error is relayed untouched, the size limit is exact, and neither resets", async () => {
  const { runtime, first, call, lines } = await puppetSandbox();
  await runtime.next();
  const error = '{"errorType":"E", "errorMessage":"m", "more":1}';
  await runtime.post(first.requestId, "error", { body: error });
  expect(await first.answer).toMatchObject({
    text: error,
    error: { errorType: "E", errorMessage: "m" },
  });

  for (const [size, status, errorType] of [
    [6_291_556, 202],
    [6_291_557, 413, "Function.ResponseSizeTooLarge"],
  ]) {
    const { requestId, answer } = call({});
    await runtime.next();
    expect((await runtime.post(requestId, "response", { body: "x".repeat(size) })).status).toBe(status);
    expect((await answer).error?.errorType).toBe(errorType);
  }
  void runtime.next();
  expect(lines("function")).toHaveLength(1);
  expect(() => call(Buffer.alloc(6_291_557))).toThrow("Lambda takes 6 MB");
});

async function startStream({ address, runtime, first }) {
  await runtime.next();
  const headers = {
    "Lambda-Runtime-Function-Response-Mode": "streaming",
    "Content-Type": "text/plain",
  };
  const stream = request(`http://${address}/2018-06-01/runtime/invocation/${first.requestId}/response`, {
    method: "POST",
    headers,
  });
  stream.on("error", () => {}).write("one");
  expect(await first.reply).toMatchObject({ streamed: true, contentType: "text/plain" });
  return stream;
}

test("a stream's error travels in its trailers", async () => {
  const sandbox = await puppetSandbox();
  const stream = await startStream(sandbox);
  stream.addTrailers({
    "Lambda-Runtime-Function-Error-Type": "E",
    "Lambda-Runtime-Function-Error-Body": btoa('{"errorType":"E","errorMessage":"late"}'),
  });
  // AWS's own runtime asks for the next event before its trailers are out.
  void sandbox.runtime.next();
  const [response] = await once(stream.end("two"), "response");
  expect(response.statusCode).toBe(202);
  expect(await sandbox.first.answer).toMatchObject({
    text: "onetwo",
    error: { errorMessage: "late" },
  });
  expect((await sandbox.first.report).status).toBe("success");
});

test.each([
  ["application/vnd.awslambda.http-integration-response", false, true],
  ["text/event-stream", false, true],
  ["application/octet-stream", true, true],
  ["application/octet-stream", false, false],
  ["application/json", true, false],
])("chunks of %s with no mode header, for a streaming caller: %s", async (type, streaming, streamed) => {
  const { address, runtime, first } = await puppetSandbox({ callOptions: { streaming } });
  await runtime.next();
  const url = `http://${address}/2018-06-01/runtime/invocation/${first.requestId}/response`;
  const stream = request(url, { method: "POST", headers: { "Content-Type": type } });
  stream.write("one");
  // A stream reaches the caller before it has ended.
  if (streamed) await first.reply;
  const error = '{"errorType":"E","errorMessage":"late"}';
  stream.addTrailers({ "Lambda-Runtime-Function-Error-Type": "E", "Lambda-Runtime-Function-Error-Body": btoa(error) });
  await once(stream.end("two"), "response");
  void runtime.next();
  expect(await first.answer).toMatchObject({
    streamed,
    text: streamed ? "onetwo" : error,
    error: { errorType: "E", errorMessage: "late" },
  });
});

test("a stream that breaks off is an error, not a short success", async () => {
  const sandbox = await puppetSandbox();
  (await startStream(sandbox)).destroy();
  void sandbox.runtime.next();
  expect((await sandbox.first.answer).error.errorType).toBe("Runtime.TruncatedResponse");
});

test("an init error reaches the caller as it was posted", async () => {
  const { http, first, runtime } = await puppetSandbox();
  const headers = { "Lambda-Runtime-Function-Error-Type": "lowercase" };
  const body = '{"errorType":"Mine","errorMessage":"no"}';
  expect((await http("POST", "/2018-06-01/runtime/init/error", { headers, body })).status).toBe(202);
  expect(refused(await runtime.next())).toBe("403 InvalidStateTransition");
  expect((await first.answer).text).toBe(body);
  expect((await first.report).fault.errorType).toBe("Runtime.Unknown");
});
