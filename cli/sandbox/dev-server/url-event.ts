import type { IncomingMessage } from "node:http";

const TEXT_TYPE = /^(text\/|application\/([\w.-]+\+)?(json|xml|javascript)\b)/i;

/** An HTTP request as a function URL gives it to the function: payload format 2.0. */
export function urlEvent(request: IncomingMessage, body: Buffer, requestId: string): object {
  const [, rawPath = "/", rawQueryString = ""] = /^([^?]*)\??(.*)$/s.exec(request.url ?? "") ?? [];
  const { cookie = [], ...sent } = request.headersDistinct;
  const headers: Record<string, string> = {
    "x-forwarded-for": "127.0.0.1",
    "x-forwarded-port": String(request.socket.localPort),
    "x-forwarded-proto": "http",
    ...Object.fromEntries(
      Object.entries(sent).map(([name, values = []]) => [name, values.join(",")]),
    ),
  };
  const cookies = cookie.flatMap((line) => line.split(/;\s*/)).filter(Boolean);
  const query = new URLSearchParams(rawQueryString);
  const isBase64Encoded =
    body.length > 0 &&
    !(TEXT_TYPE.test(headers["content-type"] ?? "") && !headers["content-encoding"]);
  const now = new Date();
  const [, day, month, year, time] = now.toUTCString().split(" ");

  return {
    version: "2.0",
    routeKey: "$default",
    rawPath,
    rawQueryString,
    ...(cookies.length > 0 && { cookies }),
    headers,
    ...(query.size > 0 && {
      queryStringParameters: Object.fromEntries(
        [...query.keys()].map((key) => [key, query.getAll(key).join(",")]),
      ),
    }),
    requestContext: {
      accountId: "anonymous",
      apiId: "layerkit",
      domainName: headers.host,
      domainPrefix: "layerkit",
      http: {
        method: request.method,
        path: rawPath,
        protocol: `HTTP/${request.httpVersion}`,
        sourceIp: "127.0.0.1",
        userAgent: headers["user-agent"],
      },
      requestId,
      routeKey: "$default",
      stage: "$default",
      time: `${day}/${month}/${year}:${time} +0000`,
      timeEpoch: now.getTime(),
    },
    ...(body.length > 0 && { body: body.toString(isBase64Encoded ? "base64" : "utf8") }),
    isBase64Encoded,
  };
}
