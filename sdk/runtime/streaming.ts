import {
  HIGH_WATER_MARK,
  HTTP_RESPONSE_TYPE,
  httpPrelude,
  type ResponseStream,
  STREAMING,
} from "../internal/streaming.ts";
import type { Invocation } from "./api.ts";
import type { Context } from "./context.ts";
import { runtimeError } from "./errors.ts";

const DEFAULT_TYPE = "application/octet-stream";

export type StreamingHandler<Event = unknown> = (
  event: Event,
  stream: ResponseStream,
  context: Context,
) => unknown;

/** Middleware written for AWS's runtime sets this hook by name. */
type Hooked = { _onBeforeFirstWrite?(write: (chunk: string | Uint8Array) => void): void };

/** The streaming half of the `awslambda` global. */
export const streamingGlobals = {
  streamifyResponse<Handler extends object>(
    handler: Handler,
    options?: { highWaterMark?: number },
  ): Handler {
    return Object.assign(handler, {
      [STREAMING]: "response",
      [HIGH_WATER_MARK]: options?.highWaterMark,
    });
  },
  HttpResponseStream: {
    from<Stream extends ResponseStream & Hooked>(stream: Stream, metadata: object): Stream {
      const prelude = httpPrelude(metadata);
      stream.setContentType(HTTP_RESPONSE_TYPE);
      stream._onBeforeFirstWrite = (write) => write(prelude);
      return stream;
    },
  },
};

function toBytes(chunk: unknown): Uint8Array {
  if (chunk instanceof Uint8Array) return chunk;
  return Buffer.from(typeof chunk === "string" ? chunk : (JSON.stringify(chunk) ?? ""));
}

export function isAsyncIterable(value: unknown): value is AsyncIterable<unknown> {
  return typeof Object(value)[Symbol.asyncIterator] === "function";
}

/** Streams what a handler returned, pulling no faster than Lambda takes it. */
export async function streamResult(
  chunks: AsyncIterable<unknown>,
  invocation: Invocation,
): Promise<void> {
  for await (const chunk of chunks) await invocation.write(toBytes(chunk), DEFAULT_TYPE);
  await invocation.end(DEFAULT_TYPE);
}

/** Runs a handler made by `streamifyResponse`. Its error travels in the trailers, and is thrown on. */
export async function runStreamingHandler(
  handler: StreamingHandler,
  event: unknown,
  context: Context,
  invocation: Invocation,
): Promise<void> {
  const { Writable } = process.getBuiltinModule("node:stream");
  let contentType = DEFAULT_TYPE;
  let started = false;
  let sent: Promise<void> = Promise.resolve();

  function send(chunk: unknown): void {
    const bytes = toBytes(chunk);
    sent = sent.then(() => invocation.write(bytes, contentType));
  }
  /** Also on an empty body, whose status and headers would otherwise be lost. */
  function start(): void {
    if (started) return;
    started = true;
    stream._onBeforeFirstWrite?.(send);
  }

  const writable = new Writable({
    highWaterMark: Number(Object(handler)[HIGH_WATER_MARK]) || undefined,
    writev(chunks, done) {
      start();
      send(
        chunks.length === 1 ? chunks[0]?.chunk : Buffer.concat(chunks.map(({ chunk }) => chunk)),
      );
      sent.then(() => done(), done);
    },
    final(done) {
      start();
      sent.then(() => invocation.end(contentType)).then(() => done(), done);
    },
  });
  const write = writable.write.bind(writable) as (...args: unknown[]) => boolean;
  const stream: typeof writable & ResponseStream & Hooked = Object.assign(writable, {
    // AWS's stream takes any value, and sends it as JSON.
    write: (chunk: unknown, ...rest: unknown[]) =>
      write(typeof chunk === "string" ? chunk : toBytes(chunk), ...rest),
    setContentType(type: string): void {
      if (started)
        throw runtimeError("InvalidStreamingOperation", "Cannot set content-type, too late.");
      contentType = type;
    },
  });
  const finished = new Promise<void>((resolve, reject) => {
    stream.on("finish", resolve).on("error", reject);
    stream.on("close", () =>
      reject(new Error("The response stream was destroyed before its end.")),
    );
  });
  finished.catch(() => {}); // The handler's own error, if it has one, says more.

  try {
    await handler(event, stream, context);
    await finished;
  } catch (error) {
    // What was written before the error is still delivered.
    if (stream.writableEnded) await finished.catch(() => {});
    else if (!stream.destroyed && started) await new Promise((flushed) => write("", flushed));
    await invocation.end(contentType, { error });
    throw error;
  }
}
