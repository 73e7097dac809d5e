import { HTTP_RESPONSE_TYPE, httpPrelude, type ResponseStream } from "../internal/streaming.ts";
import { formatOf, type HttpEvent, type HttpResult } from "./events.ts";

const TEXT_TYPE = /^(text\/|application\/([\w.-]+\+)?(json|xml|javascript)\b|image\/svg)/i;

function headOf(response: Response): {
  statusCode: number;
  headers: Record<string, string>;
  cookies: string[];
} {
  const headers = Object.fromEntries(
    [...response.headers].filter(([name]) => name !== "set-cookie"),
  );
  return { statusCode: response.status, headers, cookies: response.headers.getSetCookie() };
}

export async function toResult(response: Response, event: HttpEvent): Promise<HttpResult> {
  const { statusCode, headers, cookies } = headOf(response);
  const result = { statusCode, ...encodeBody(Buffer.from(await response.arrayBuffer()), headers) };
  const format = formatOf(event);
  if (format === "2.0") return { ...result, headers, cookies };
  const cookieHeader = cookies.length > 0 ? { "set-cookie": cookies } : undefined;
  if (format === "1.0") return { ...result, headers, multiValueHeaders: { ...cookieHeader } };

  // A load balancer reads only the kind of header map that it sent.
  const reason =
    response.statusText || process.getBuiltinModule("node:http").STATUS_CODES[statusCode];
  const described = { ...result, statusDescription: `${statusCode} ${reason ?? "Unknown"}` };
  if (event.multiValueHeaders) {
    const lists = Object.fromEntries(
      Object.entries(headers).map(([name, value]) => [name, [value]]),
    );
    return { ...described, multiValueHeaders: { ...lists, ...cookieHeader } };
  }
  if (cookies.length > 1)
    console.warn("Only the last cookie is sent. Turn on multi-value headers in the target group.");
  return {
    ...described,
    headers: { ...headers, ...(cookieHeader && { "set-cookie": cookies.at(-1) ?? "" }) },
  };
}

/** Text stays text, since a REST API decodes base64 only for the media types that it lists. */
function encodeBody(
  bytes: Buffer,
  headers: Record<string, string>,
): Pick<HttpResult, "body" | "isBase64Encoded"> {
  const type = headers["content-type"] ?? "text/plain";
  const text = TEXT_TYPE.test(type) && !headers["content-encoding"] ? bytes.toString() : undefined;
  const isText = bytes.length === 0 || (text !== undefined && Buffer.from(text).equals(bytes));
  return { body: isText ? (text ?? "") : bytes.toString("base64"), isBase64Encoded: !isText };
}

export async function streamResponse(
  response: Response,
  event: HttpEvent,
  stream: ResponseStream,
): Promise<void> {
  const write = (chunk: Uint8Array | string): Promise<void> =>
    new Promise((resolve, reject) =>
      stream.write(chunk, (error) => (error ? reject(error) : resolve())),
    );

  if (formatOf(event) === "alb") {
    // A load balancer cannot take a stream.
    stream.setContentType("application/json");
    await write(JSON.stringify(await toResult(response, event)));
  } else {
    stream.setContentType(HTTP_RESPONSE_TYPE);
    await write(httpPrelude(headOf(response)));
    for await (const chunk of response.body ?? []) await write(chunk);
  }
  stream.end();
}
