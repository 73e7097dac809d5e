import type { IncomingMessage, ServerResponse } from "node:http";
import { buffer } from "node:stream/consumers";
import { LIMITS, MB } from "../../lambda/limits.ts";
import { header, readBody, sendJson } from "../http.ts";
import { type Call, FUNCTION } from "../types.ts";
import { eventMessage } from "./event-stream.ts";
import { type Caller, relay } from "./relay.ts";

/** Lambda's Invoke and InvokeWithResponseStream. Any function's name will do. */
export const INVOKE_ROUTE =
  /^\/(2015-03-31\/functions\/[^/]+\/invocations|2021-11-15\/functions\/[^/]+\/response-streaming-invocations)\/?(\?|$)/;

export async function serveInvoke(
  request: IncomingMessage,
  response: ServerResponse,
  caller: Caller,
): Promise<void> {
  const refuse = (status: number, type: string, message: string): void =>
    sendJson(response, status, { Type: "User", message }, { "x-amzn-ErrorType": type });
  const type = header(request, "X-Amz-Invocation-Type") ?? "RequestResponse";
  const limit = type === "Event" ? MB : LIMITS.payloadBytes;
  const body = await readBody(request, limit);
  if (!body)
    return refuse(413, "RequestTooLargeException", `The request must be at most ${limit} bytes.`);

  const payload = body.length > 0 ? body : Buffer.from("{}");
  const context = Buffer.from(header(request, "X-Amz-Client-Context") ?? "", "base64").toString();
  let clientContext: string | undefined;
  try {
    JSON.parse(payload.toString());
    // Written anew, since it travels on in a header, which cannot hold a line break.
    clientContext = context ? JSON.stringify(JSON.parse(context)) : undefined;
  } catch {
    return refuse(
      400,
      "InvalidRequestContentException",
      "The payload and the client context must be JSON.",
    );
  }
  if (type === "DryRun") return void response.writeHead(204).end();

  const streaming = request.url?.startsWith("/2021");
  const call = await caller(payload, {
    streaming,
    clientContext,
    tenantId: header(request, "X-Amz-Tenant-Id"),
  });
  response.setHeader("x-amzn-RequestId", call.requestId);
  if (type === "Event") {
    response.writeHead(202).end();
    (await call.reply).body.resume();
    return;
  }
  response.setHeader("X-Amz-Executed-Version", FUNCTION.version);
  await (streaming ? sendStreamed(call, response) : sendBuffered(call, response));
}

async function sendBuffered(call: Call, response: ServerResponse): Promise<void> {
  const reply = await call.reply;
  const body = await buffer(reply.body);
  if (reply.error) response.setHeader("X-Amz-Function-Error", "Unhandled");
  response.setHeader("Content-Type", reply.error ? "application/json" : reply.contentType);
  response.end(reply.error?.payload ?? body);
}

async function sendStreamed(call: Call, response: ServerResponse): Promise<void> {
  const reply = await call.reply;
  response.writeHead(200, { "Content-Type": "application/vnd.amazon.eventstream" }).flushHeaders();
  for await (const chunk of reply.body) {
    // An error that came before any output is told once, at the end.
    if (reply.streamed || !reply.error)
      await relay(eventMessage("PayloadChunk", "application/octet-stream", chunk), response);
  }
  const outcome = reply.error
    ? { ErrorCode: reply.error.errorType, ErrorDetails: reply.error.payload.toString() }
    : {};
  response.end(
    eventMessage("InvokeComplete", "application/json", Buffer.from(JSON.stringify(outcome))),
  );
}
