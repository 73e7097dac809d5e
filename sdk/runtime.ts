import { lambdaClient } from "./internal/client.ts";
import { finishesBy } from "./internal/deadline.ts";
import { withJit } from "./internal/jit.ts";
import { writeOutputAtOnce } from "./internal/output.ts";
import type { ResponseStream } from "./internal/streaming.ts";
import { type Invocation, nextInvocation, reportInitError } from "./runtime/api.ts";
import { isChild, markChildren, runAsChild } from "./runtime/child.ts";
import { patchConsole } from "./runtime/console.ts";
import { type Context, contextMaker } from "./runtime/context.ts";
import { errorBody, runtimeError } from "./runtime/errors.ts";
import { createInvokeStore, invocationValues } from "./runtime/invoke-store.ts";
import { findPackagesInLayers } from "./runtime/layer-packages.ts";
import {
  type Handler,
  isStreamingHandler,
  type LoadOptions,
  loadHandler,
} from "./runtime/load-handler.ts";
import { importPreloads } from "./runtime/preload.ts";
import { honourExecWrapper } from "./runtime/restart.ts";
import {
  isAsyncIterable,
  runStreamingHandler,
  type StreamingHandler,
  streamingGlobals,
  streamResult,
} from "./runtime/streaming.ts";

export type { Context, Handler, LoadOptions, ResponseStream, StreamingHandler };
export { loadHandler };

export interface Runtime {
  /** Runs once, and returns the function that serves each event. The default is `loadHandler`. */
  init?(): Handler | Promise<Handler>;
}

/** How long reporting a crash may delay the exit. */
const REPORT_MS = 1000;

/** Serves Lambda's invocations as AWS's Node runtime does, on Bun, Node or Deno. It never returns, but in a forked child. */
export async function runRuntime({ init = loadHandler }: Runtime = {}): Promise<void> {
  const { env } = process;
  if (isChild(env)) return runAsChild();
  await honourExecWrapper(env);
  await findPackagesInLayers(env);
  markChildren(env);
  writeOutputAtOnce();
  const client = lambdaClient();
  const concurrency = Math.max(1, Number(env.AWS_LAMBDA_MAX_CONCURRENCY) || 1);
  const managed = Boolean(env.AWS_LAMBDA_MAX_CONCURRENCY);
  const store = createInvokeStore(managed);
  const logError = patchConsole(store, env);
  if (!/^(1|true)$/.test(env.AWS_LAMBDA_NODEJS_NO_GLOBAL_AWSLAMBDA ?? "")) {
    const global = globalThis as { awslambda?: object };
    global.awslambda = { ...global.awslambda, InvokeStore: store, ...streamingGlobals };
  }

  const active = new Set<Invocation>();
  let initialising = true;
  let crashed = false;

  async function crash(label: string, error: unknown, status: number): Promise<void> {
    logError(label, error);
    if (crashed) return;
    crashed = true;
    const reports = initialising
      ? [reportInitError(client, error)]
      : [...active].map(({ fail }) => fail(error));
    await finishesBy(Date.now() + REPORT_MS, Promise.allSettled(reports));
    process.exit(status);
  }

  // The exit statuses are those of AWS's runtime.
  process.on("uncaughtException", (error) => crash("Uncaught Exception", error, 129));
  process.on("unhandledRejection", (reason) => {
    const { errorType, errorMessage } = errorBody(reason);
    const message = reason instanceof Error ? `${errorType}: ${errorMessage}` : errorMessage;
    void crash(
      "Unhandled Promise Rejection",
      runtimeError("UnhandledPromiseRejection", message, reason),
      128,
    );
  });

  const fatal = (error: unknown): void => void crash("Runtime Error", error, 1);

  async function work(serve: (invocation: Invocation) => Promise<void>): Promise<void> {
    while (!crashed) {
      const invocation = await nextInvocation(client, console.warn);
      // With overlapping invocations, one variable cannot hold their trace ids.
      if (concurrency === 1) setTraceId(env, invocation.headers["lambda-runtime-trace-id"]);
      active.add(invocation);
      const served = store.run(invocationValues(invocation.headers), () =>
        serve(invocation).catch((error) => {
          logError("Invoke Error", error);
          return invocation.fail(error);
        }),
      );
      // On Managed Instances a timeout resets nothing, so a handler that hangs must give up its place.
      const deadlineMs = Number(invocation.headers["lambda-runtime-deadline-ms"]);
      if (managed && deadlineMs) await finishesBy(deadlineMs, served, fatal);
      else await served;
      active.delete(invocation);
    }
  }

  try {
    await importPreloads(env);
    const serve = server(await init(), env);
    initialising = false;
    await Promise.all(Array.from({ length: concurrency }, () => work(serve)));
  } catch (error) {
    await crash(initialising ? "Init Error" : "Runtime Error", error, 1);
  }
}

function server(
  handler: Handler,
  env: NodeJS.ProcessEnv,
): (invocation: Invocation) => Promise<void> {
  const streams = isStreamingHandler(handler);
  const makeContext = contextMaker(env);
  return async (invocation) => {
    const context = makeContext(invocation.headers);
    const event = JSON.parse(invocation.payload.toString());
    if (streams) {
      const streaming = handler as unknown as StreamingHandler;
      return withJit(() => runStreamingHandler(streaming, event, context, invocation));
    }
    const result = await withJit(() => handler(event, context));
    if (isAsyncIterable(result)) return withJit(() => streamResult(result, invocation));
    // One turn of the event loop, in which a rejection that nobody handled can still fail this call.
    await new Promise((resume) => setImmediate(resume));
    return invocation.respond(serialise(result));
  };
}

function serialise(result: unknown): string {
  try {
    return JSON.stringify(result) ?? "null";
  } catch (error) {
    throw runtimeError("JSONStringifyError", "Unable to stringify response body", error);
  }
}

function setTraceId(env: NodeJS.ProcessEnv, traceId: string | undefined): void {
  if (traceId) env._X_AMZN_TRACE_ID = traceId;
  else delete env._X_AMZN_TRACE_ID;
}
