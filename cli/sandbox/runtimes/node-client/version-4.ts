// AWS's client 4.x: Node 24 onward, and Node 22 on Managed Instances. It catches no stray error, so
// one ends the process as in any Node program.

import { runtimeError } from "../../../../sdk/runtime/errors.ts";
import { type Handler, loadHandler, streams } from "./handler.ts";
import { nextTurn, type Platform } from "./platform.ts";
import { finishStream, NOT_ASYNC, openResponseStream } from "./response-stream.ts";

export async function runVersion4({ logError, reportInitError, serve }: Platform): Promise<void> {
  const handler = await loadPromiseHandler().catch(async (error) => {
    logError("Init Error", error);
    await reportInitError(error);
    throw error;
  });

  await serve(async (invocation, context) => {
    // Outside the `try`: an event that is not JSON ends the process.
    const event = JSON.parse(invocation.payload.toString());
    const response = streams(handler) ? openResponseStream(invocation, handler) : undefined;
    try {
      if (response) {
        await finishStream(
          handler(event, response.stream, context),
          response,
          new Error(NOT_ASYNC),
        );
      } else {
        const result = await handler(event, context);
        await nextTurn();
        await invocation.respond(toJson(result));
      }
    } catch (error) {
      await nextTurn();
      logError("Invoke Error", error);
      await (response ?? invocation).fail(error);
    }
  });
}

async function loadPromiseHandler(): Promise<Handler> {
  const handler = await loadHandler(4);
  if (streams(handler) || handler.length < 3) return handler;
  throw runtimeError(
    "CallbackHandlerDeprecated",
    "This runtime does not support handlers that take a callback. Return a promise instead.",
  );
}

function toJson(result: unknown): string {
  try {
    return JSON.stringify(result) ?? "null";
  } catch {
    throw runtimeError("JSONStringifyError", "Unable to stringify response body");
  }
}
