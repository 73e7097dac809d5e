import type { ServerResponse } from "node:http";
import { LIMITS } from "../../lambda/limits.ts";
import { header, readBody } from "../http.ts";
import { type Invocation, platformErrorType, postedError } from "../invocation.ts";
import type { Settings } from "../settings.ts";
import { expectExit, type State } from "../state.ts";
import { answerRoutes, ERROR_TYPE, type Take, truncated } from "./answers.ts";
import { type Api, accept, type Exchange, Refusal, type Route } from "./route.ts";

export const NEXT_PATH = /^\/2018-06-01\/runtime\/invocation\/next$/;
export const INIT_ERROR_ROUTE: Route = ["POST", /^\/2018-06-01\/runtime\/init\/error$/, initError];

export const RUNTIME_ROUTES: Route[] = [
  ["GET", NEXT_PATH, next],
  ...answerRoutes(answer),
  INIT_ERROR_ROUTE,
];

/** Hands the current invocation to the runtime. */
export function dispatchToRuntime({ state, settings }: Api): void {
  state.runtime.status = "running";
  for (const poll of state.runtime.polls.splice(0))
    sendEvent(poll, state.invocation as Invocation, settings);
}

function next({ state, settings, response }: Exchange): void {
  const { runtime } = state;
  if (runtime.status === "failed") throw wrongState(state);
  // Asking again before answering gives the same event.
  if (runtime.status === "running") {
    sendEvent(response, state.invocation as Invocation, settings);
    return;
  }
  runtime.polls.push(response);
  if (runtime.status !== "answering") becomeIdle(state);
}

export function becomeIdle({ runtime }: State): void {
  runtime.status = "waiting";
  runtime.polledAt = performance.now();
}

export function sendEvent(
  response: ServerResponse,
  invocation: Invocation,
  settings: Settings,
): void {
  const { clientContext, tenantId } = invocation;
  response.writeHead(200, {
    "Content-Type": "application/json",
    "Content-Length": invocation.payload.length,
    "Lambda-Runtime-Aws-Request-Id": invocation.requestId,
    "Lambda-Runtime-Invocation-Id": invocation.invocationId,
    "Lambda-Runtime-Deadline-Ms": invocation.deadlineMs,
    "Lambda-Runtime-Invoked-Function-Arn": settings.functionArn,
    "Lambda-Runtime-Trace-Id": invocation.traceId,
    // Node writes a header's characters as single bytes.
    ...(clientContext && {
      "Lambda-Runtime-Client-Context": Buffer.from(clientContext).toString("latin1"),
    }),
    ...(tenantId && { "Lambda-Runtime-Aws-Tenant-Id": tenantId }),
  });
  response.end(invocation.payload);
}

async function answer(exchange: Exchange, take: Take): Promise<void> {
  const { state, request, response, captured: requestId } = exchange;
  const { runtime, invocation } = state;
  if (invocation?.requestId !== requestId)
    throw new Refusal(400, "InvalidRequestID", "Invalid request ID");
  if (
    (header(request, "Lambda-Runtime-Invocation-Id") ?? invocation.invocationId) !==
    invocation.invocationId
  ) {
    throw new Refusal(400, "InvalidInvocationId", "Invalid invocation ID");
  }
  if (runtime.status !== "running") throw wrongState(state);

  runtime.status = "answering";
  try {
    await take(exchange, invocation);
    accept(response);
  } catch (error) {
    if (error instanceof Refusal) throw error;
    // If the runtime has died, its exit is the better account, and is moments away.
    await state.until(() => runtime.polls.length > 0, invocation.deadlineMs);
    if (state.phase === "shutdown" || runtime.polls.length === 0) return;
    throw truncated(invocation);
  } finally {
    runtime.status = "answered";
    if (runtime.polls.length > 0) becomeIdle(state);
  }
}

async function initError({ state, request, response }: Exchange): Promise<void> {
  if (state.runtime.status !== "starting") throw wrongState(state);
  const posted = postedError(
    (await readBody(request, LIMITS.payloadBytes)) ?? Buffer.alloc(0),
    request.headers[ERROR_TYPE],
  );
  const errorType = platformErrorType(request.headers[ERROR_TYPE]);
  expectExit(state, state.runtime, { errorType, errorMessage: posted.errorMessage, posted });
  accept(response);
}

export function wrongState({ runtime }: State): Refusal {
  return new Refusal(
    403,
    "InvalidStateTransition",
    `That call is not allowed while the runtime is ${runtime.status}.`,
  );
}
