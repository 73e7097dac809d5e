import type { IncomingMessage } from "node:http";
import type { Writable } from "node:stream";
import { HTTP_RESPONSE_TYPE } from "../../../sdk/internal/streaming.ts";
import { LIMITS } from "../../lambda/limits.ts";
import { header, readBody } from "../http.ts";
import { type Invocation, platformError, platformErrorType, postedError } from "../invocation.ts";
import { type Exchange, Refusal, type Route } from "./route.ts";

export const ERROR_TYPE = "lambda-runtime-function-error-type";
const ERROR_BODY = "lambda-runtime-function-error-body";
const MODE = "Lambda-Runtime-Function-Response-Mode";
const BYTES_TYPE = "application/octet-stream";

/** Reads the runtime's answer, and passes it on to the caller. */
export type Take = (exchange: Exchange, invocation: Invocation) => Promise<void>;

/** The routes for a response and an error. `answer` finds the invocation that they are for. */
export function answerRoutes(answer: (exchange: Exchange, take: Take) => Promise<void>): Route[] {
  function respond(exchange: Exchange): Promise<void> {
    const mode = header(exchange.request, MODE);
    if (mode && mode.toLowerCase() !== "streaming") {
      throw new Refusal(400, "InvalidFunctionResponseMode", "Invalid function response mode");
    }
    return answer(exchange, takeResponse);
  }
  return [
    ["POST", /^\/2018-06-01\/runtime\/invocation\/([^/]+)\/response$/, respond],
    [
      "POST",
      /^\/2018-06-01\/runtime\/invocation\/([^/]+)\/error$/,
      (exchange) => answer(exchange, takeError),
    ],
  ];
}

function takeResponse(exchange: Exchange, invocation: Invocation): Promise<void> {
  return (isStream(exchange.request, invocation) ? takeStream : takeWhole)(exchange, invocation);
}

/** aws-lambda-go never sends the mode header, and sends every response in chunks, a JSON result too. */
function isStream(request: IncomingMessage, { streaming = false }: Invocation): boolean {
  const type = header(request, "Content-Type") ?? BYTES_TYPE;
  if (header(request, MODE) || type === HTTP_RESPONSE_TYPE) return true;
  if (!header(request, "Transfer-Encoding") || type.startsWith("application/json")) return false;
  // Plain bytes may be a stream or a whole result, so the caller decides, as it does on Lambda.
  return type !== BYTES_TYPE || streaming;
}

async function takeWhole({ request }: Exchange, invocation: Invocation): Promise<void> {
  const body = await readBody(request, LIMITS.payloadBytes);
  if (!body) throw tooLarge(invocation, LIMITS.payloadBytes);
  if (invocation.answeredAt !== undefined) return;
  invocation.producedBytes = body.length;
  if (!request.trailers[ERROR_TYPE])
    invocation.begin(header(request, "Content-Type") ?? "application/json", false).write(body);
  finishByTrailers(request, invocation);
}

async function takeStream({ request, response }: Exchange, invocation: Invocation): Promise<void> {
  if (invocation.answeredAt !== undefined) return;
  const body = invocation.begin(header(request, "Content-Type") ?? BYTES_TYPE, true);
  for await (const chunk of request.iterator({ destroyOnReturn: false })) {
    invocation.producedBytes += chunk.length;
    if (invocation.producedBytes > LIMITS.streamedBytes) {
      response.setHeader("Connection", "close");
      throw tooLarge(invocation, LIMITS.streamedBytes);
    }
    // After a timeout the caller has had its answer, and the rest goes nowhere.
    if (!body.writableEnded && !body.write(chunk)) await drained(body);
  }
  finishByTrailers(request, invocation);
}

/** A stream that a timeout has ended meanwhile never says "drain". */
function drained(body: Writable): Promise<void> {
  return new Promise((resolve) => {
    const resume = (): void => {
      body.off("drain", resume).off("finish", resume);
      resolve();
    };
    body.on("drain", resume).on("finish", resume);
  });
}

function finishByTrailers({ trailers }: IncomingMessage, invocation: Invocation): void {
  const { [ERROR_TYPE]: type, [ERROR_BODY]: encoded = "" } = trailers;
  if (type) finishWithError(invocation, Buffer.from(encoded, "base64"), type);
  else invocation.finish();
}

async function takeError({ request }: Exchange, invocation: Invocation): Promise<void> {
  const body = await readBody(request, LIMITS.payloadBytes);
  if (!body) throw tooLarge(invocation, LIMITS.payloadBytes);
  finishWithError(invocation, body, request.headers[ERROR_TYPE]);
}

function finishWithError(invocation: Invocation, body: Buffer, type: unknown): void {
  invocation.finish(postedError(body, type), platformErrorType(type));
}

function tooLarge(invocation: Invocation, limit: number): Refusal {
  const errorMessage = `Response payload size exceeded maximum allowed payload size (${limit} bytes).`;
  invocation.finish(platformError({ errorType: "Function.ResponseSizeTooLarge", errorMessage }));
  return new Refusal(413, "RequestEntityTooLarge", errorMessage);
}

export function truncated(invocation: Invocation): Refusal {
  const errorMessage = "The runtime's response broke off before its end.";
  invocation.finish(platformError({ errorType: "Runtime.TruncatedResponse", errorMessage }));
  return new Refusal(400, "TruncatedHTTPRequest", errorMessage);
}
