import type { ClientRequest } from "node:http";
import { HIGH_WATER_MARK } from "../../../../sdk/internal/streaming.ts";
import type { Invocation } from "../../../../sdk/runtime/api.ts";
import { errorBody, runtimeError } from "../../../../sdk/runtime/errors.ts";
import type { Handler } from "./handler.ts";
import { isThenable, warn } from "./platform.ts";

const ERROR_TYPE = "Lambda-Runtime-Function-Error-Type";
const ERROR_BODY = "Lambda-Runtime-Function-Error-Body";

/** All that a handler gets of the HTTP request. It is no `Writable`, and has no `pipe`. */
const MEMBERS =
  `cork uncork end destroy destroyed writable writableCorked writableEnded writableFinished
  writableHighWaterMark writableLength writableNeedDrain writableObjectMode addListener on once
  prependListener prependOnceListener off removeListener removeAllListeners emit eventNames listeners
  rawListeners listenerCount getMaxListeners setMaxListeners`.split(
    /\s+/,
  ) as (keyof ClientRequest)[];

export interface StreamedResponse {
  /** The handler's second argument. */
  stream: object;
  /** Settles when the handler has ended the stream, and Lambda has replied. */
  accepted: Promise<void>;
  /** Ends the stream, with the error in its trailers. */
  fail(error: unknown): Promise<void>;
}

/**
 * AWS's stream is a thin cover on an HTTP request, and only its `write` is special. So `end(body)`
 * sends no prelude, and takes no object.
 */
export function openResponseStream({ headers }: Invocation, handler: Handler): StreamedResponse {
  const requestId = encodeURIComponent(headers["lambda-runtime-aws-request-id"] ?? "");
  const invocationId = headers["lambda-runtime-invocation-id"];
  const url = `http://${process.env.AWS_LAMBDA_RUNTIME_API}/2018-06-01/runtime/invocation/${requestId}/response`;
  const { Agent, request: startRequest } = process.getBuiltinModule("node:http");
  const highWaterMark = Number(Object(handler)[HIGH_WATER_MARK]) || undefined;
  const request = startRequest(url, {
    method: "POST",
    // Its own, since the function may have pointed the global one at a proxy.
    agent: new Agent({ highWaterMark } as object),
    headers: {
      "Lambda-Runtime-Function-Response-Mode": "streaming",
      "Content-Type": "application/octet-stream",
      "Transfer-Encoding": "chunked",
      Trailer: `${ERROR_TYPE}, ${ERROR_BODY}`,
      ...(invocationId && { "Lambda-Runtime-Invocation-Id": invocationId }),
    },
  });
  const accepted = new Promise<void>((resolve, reject) => {
    request.on("error", reject);
    request.on("response", (reply) => reply.on("error", reject).on("end", resolve).resume());
  });
  const settled = accepted.catch(() => {});

  let written = false;
  const stream = {
    _onBeforeFirstWrite: undefined as ((write: (chunk: unknown) => void) => void) | undefined,
    setContentType(type: string): void {
      if (written)
        throw runtimeError("InvalidStreamingOperation", "Cannot set content-type, too late.");
      request.setHeader("Content-Type", type);
    },
    write(chunk: unknown, ...rest: []): boolean {
      if (!written) stream._onBeforeFirstWrite?.((prelude) => request.write(prelude));
      written = true;
      const isRaw = typeof chunk === "string" || chunk instanceof Uint8Array;
      return request.write(isRaw ? chunk : JSON.stringify(chunk), ...rest);
    },
  };
  for (const name of MEMBERS) {
    const member = request[name];
    Object.defineProperty(
      stream,
      name,
      typeof member === "function"
        ? { value: member.bind(request), writable: true, enumerable: true, configurable: true }
        : { get: () => request[name], set: (value) => Reflect.set(request, name, value) },
    );
  }

  return {
    stream,
    accepted,
    fail(thrown) {
      const error = errorBody(thrown);
      request.addTrailers({
        [ERROR_TYPE]: error.errorType.replace(/[^ -~]/g, "?"),
        [ERROR_BODY]: Buffer.from(JSON.stringify(error)).toString("base64"),
      });
      request.end();
      return settled;
    },
  };
}

/** Waits for a streaming handler, and then its response. Throws `notAsync` if it gave no promise. */
export async function finishStream(
  returned: unknown,
  { accepted }: StreamedResponse,
  notAsync: unknown,
): Promise<void> {
  if (!isThenable(returned)) throw notAsync;
  if ((await returned) !== undefined) warn("Streaming handlers ignore return values.");
  await accepted;
}

export const NOT_ASYNC = "Streaming does not support non-async handlers.";
