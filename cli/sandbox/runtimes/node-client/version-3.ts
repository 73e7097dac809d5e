// AWS's client 3.x: up to Node 22. It takes callbacks, and often waits until Node has nothing left to
// do, so one open connection or timer can make an invocation time out.

import type { Failure, Invocation } from "../../../../sdk/runtime/api.ts";
import { runtimeError } from "../../../../sdk/runtime/errors.ts";
import { type Handler, loadHandler, streams } from "./handler.ts";
import { isThenable, type Platform } from "./platform.ts";
import { finishStream, NOT_ASYNC, openResponseStream } from "./response-stream.ts";

type Outcome = Failure | { result: unknown };

/** What to do when the event loop is next empty. There is one such thing at most. */
let whenIdle: (() => void) | undefined;

export async function runVersion3({ logError, reportInitError, serve }: Platform): Promise<void> {
  let report = reportInitError;
  function crash(label: string, error: unknown, status: number): void {
    logError(label, error);
    void report(error).finally(() => process.exit(status));
  }
  const onUncaught = (error: unknown): void => crash("Uncaught Exception", error, 129);
  process.on("uncaughtException", onUncaught);
  process.on("unhandledRejection", (reason) => {
    const error = runtimeError("UnhandledPromiseRejection", String(reason), reason);
    crash("Unhandled Promise Rejection", error, 128);
  });
  process.on("beforeExit", () => {
    if (whenIdle) setImmediate(whenIdle);
    whenIdle = undefined;
  });

  async function answerInFull(handler: Handler, invocation: Invocation, context: object) {
    const outcome = await callHandler(handler, invocation, context);
    whenIdle = undefined;
    const json = "result" in outcome && toJson(outcome.result);
    if (json) return invocation.respond(json);
    const error =
      "error" in outcome ? outcome.error : new Error("Unable to stringify response body");
    logError("Invoke Error", error);
    return invocation.fail(error);
  }

  async function answerByStream(handler: Handler, invocation: Invocation, given: object) {
    const context = { callbackWaitsForEmptyEventLoop: true, ...given };
    const response = openResponseStream(invocation, handler);
    // This version's `end` passes on only its first argument, and returns nothing.
    const { end } = response.stream as { end(first: unknown): unknown };
    Object.assign(response.stream, { end: (first: unknown) => void end(first) });
    try {
      const event = JSON.parse(invocation.payload.toString());
      const finished = finishStream(handler(event, response.stream, context), response, NOT_ASYNC);
      // A handler that has ended its stream need not ever return.
      if (await Promise.race([finished.then(() => false), idle().then(() => true)])) return;
    } catch (error) {
      logError("Invoke Error", error);
      await response.fail(error);
    }
    // The caller has its response by now, but the invocation goes on.
    if (context.callbackWaitsForEmptyEventLoop) await idle();
  }

  try {
    const handler = await loadHandler(3);
    const answer = streams(handler) ? answerByStream : answerInFull;
    await serve((invocation, { xRayTraceId: _, ...context }) => {
      report = invocation.fail;
      return answer(handler, invocation, context);
    });
  } catch (error) {
    onUncaught(error);
  }
}

function idle(): Promise<void> {
  return new Promise((resume) => {
    whenIdle = resume;
  });
}

/** The first of the handler's many ways to answer counts. A plain return value is not among them. */
function callHandler(handler: Handler, { payload }: Invocation, given: object): Promise<Outcome> {
  return new Promise((settle) => {
    let answered = false;
    function answer(error: unknown, result: unknown, waits = false): void {
      if (answered) return;
      answered = true;
      if (error !== undefined && error !== null) settle({ error });
      else if (waits) whenIdle = () => settle({ result });
      else settle({ result });
    }
    const context = {
      callbackWaitsForEmptyEventLoop: true,
      succeed: (result: unknown) => answer(null, result),
      fail: (error: unknown) => answer(error ?? "handled", null),
      done: (error: unknown, result: unknown) => answer(error, result),
      ...given,
    };
    const callback = (error?: unknown, result?: unknown): void =>
      answer(error, result, context.callbackWaitsForEmptyEventLoop);

    whenIdle = () => {
      if (handler.constructor.name !== "AsyncFunction") return context.succeed(null);
      const message = "Node had nothing left to do, but the handler's promise had not settled.";
      context.fail(runtimeError("NodeJsExit", message));
    };
    try {
      const returned = handler(JSON.parse(payload.toString()), context, callback);
      if (isThenable(returned)) returned.then(context.succeed, context.fail);
    } catch (error) {
      callback(error);
    }
  });
}

function toJson(result: unknown): string | undefined {
  try {
    return JSON.stringify(result) ?? "null";
  } catch {
    return undefined;
  }
}
