import { randomUUID } from "node:crypto";
import type { IncomingMessage, ServerResponse } from "node:http";
import { buffer } from "node:stream/consumers";
import { HTTP_RESPONSE_TYPE } from "../../../sdk/internal/streaming.ts";
import { LIMITS } from "../../lambda/limits.ts";
import { readBody, sendJson } from "../http.ts";
import type { Reply } from "../types.ts";
import { type Caller, relay } from "./relay.ts";
import { urlEvent } from "./url-event.ts";

const PRELUDE_END = Buffer.alloc(8);
const MAX_PRELUDE_BYTES = 16 * 1024;
/** How the body is framed is for our server to say. */
const FRAMING = /^(connection|content-length|transfer-encoding)$/i;

interface Head {
  statusCode?: number;
  headers?: Record<string, unknown>;
  cookies?: string[];
}

export async function serveFunctionUrl(
  request: IncomingMessage,
  response: ServerResponse,
  caller: Caller,
): Promise<void> {
  const requestId = randomUUID();
  response.setHeader("x-amzn-RequestId", requestId);
  const body = await readBody(request, LIMITS.payloadBytes);
  const event = body && Buffer.from(JSON.stringify(urlEvent(request, body, requestId)));
  if (!event || event.length > LIMITS.payloadBytes)
    return sendJson(response, 413, { message: "Request Entity Too Large" });

  const reply = await (await caller(event, { requestId })).reply;
  try {
    await (reply.streamed ? sendStreamed(reply, response) : sendBuffered(reply, response));
  } finally {
    reply.body.resume();
  }
}

async function sendBuffered(reply: Reply, response: ServerResponse): Promise<void> {
  const payload = await buffer(reply.body);
  if (reply.error) throw new Error(reply.error.errorMessage);
  let result: unknown;
  try {
    result = JSON.parse(payload.toString());
  } catch {
    // Then it is sent as it is.
  }
  const { body = "", isBase64Encoded, ...head } = Object(result);
  setHead(response, head.statusCode === undefined ? {} : head, "application/json");
  if (head.statusCode === undefined) response.end(typeof result === "string" ? result : payload);
  else if (typeof body === "string")
    response.end(Buffer.from(body, isBase64Encoded ? "base64" : "utf8"));
  else response.end(body === null ? "" : JSON.stringify(body));
}

async function sendStreamed(reply: Reply, response: ServerResponse): Promise<void> {
  let prelude = reply.contentType === HTTP_RESPONSE_TYPE ? Buffer.alloc(0) : undefined;
  if (!prelude) setHead(response, {}, reply.contentType);

  for await (let chunk of reply.body.iterator({ destroyOnReturn: false })) {
    if (prelude) {
      prelude = Buffer.concat([prelude, chunk]);
      const end = prelude.indexOf(PRELUDE_END);
      if (end < 0 && prelude.length > MAX_PRELUDE_BYTES) break;
      if (end < 0) continue;
      setHead(response, JSON.parse(prelude.toString("utf8", 0, end)), "application/octet-stream");
      response.flushHeaders();
      chunk = prelude.subarray(end + PRELUDE_END.length);
      prelude = undefined;
    }
    await relay(chunk, response);
  }
  if (reply.error) throw new Error(reply.error.errorMessage);
  if (prelude) throw new Error("The stream has no prelude that ends in eight NUL bytes.");
  response.end();
}

function setHead(
  response: ServerResponse,
  { statusCode = 200, headers, cookies }: Head,
  contentType: string,
): void {
  response.statusCode = Number(statusCode);
  response.setHeader("Content-Type", contentType);
  for (const [name, value] of Object.entries(headers ?? {})) {
    if (!FRAMING.test(name)) response.setHeader(name, String(value));
  }
  if (cookies?.length) response.appendHeader("Set-Cookie", cookies);
}
