import { formatOf, type HttpEvent } from "./events.ts";

export function toRequest(event: HttpEvent): Request {
  const format = formatOf(event);
  const method = event.requestContext?.http?.method ?? event.httpMethod ?? "GET";
  const headers = toHeaders(event);
  const host = [headers.get("host"), event.requestContext?.domainName].find((name) =>
    /^[\w.-]+(:\d{1,4}|:[1-5]\d{4})?$/.test(name ?? ""),
  );
  const protocol = headers.get("x-forwarded-proto") === "http" ? "http" : "https";

  // Part by part, so that nothing in a path or a header can pass for another part of the URL.
  const url = new URL(`${protocol}://lambda`);
  url.host = host ?? url.host;
  url.pathname = event.rawPath ?? event.path ?? "/";
  url.search = format === "2.0" ? (event.rawQueryString ?? "") : toQuery(event, format === "alb");

  const hasBody = event.body && method !== "GET" && method !== "HEAD";
  const body = hasBody
    ? Buffer.from(event.body ?? "", event.isBase64Encoded ? "base64" : "utf8")
    : undefined;
  return new Request(url, { method, headers, body });
}

/** Every name and value, from the map with repeats if the event has it. */
function pairs(
  lists: HttpEvent["multiValueHeaders"],
  values: HttpEvent["headers"],
): [string, string][] {
  return Object.entries({ ...values, ...lists }).flatMap(([name, given]) =>
    [given ?? []].flat().map((value): [string, string] => [name, value]),
  );
}

function toHeaders(event: HttpEvent): Headers {
  const headers = new Headers();
  const cookies = [...(event.cookies ?? [])];
  // Headers holds bytes, and refuses other characters.
  const asBytes = (text: string): string =>
    /[\u0100-\uffff]/.test(text) ? Buffer.from(text).toString("latin1") : text;
  for (const [name, value] of pairs(event.multiValueHeaders, event.headers)) {
    if (name.toLowerCase() !== "cookie") headers.append(name, asBytes(value));
    else if (!event.cookies) cookies.push(value);
  }
  if (cookies.length > 0) headers.set("cookie", asBytes(cookies.join("; ")));
  return headers;
}

/** A load balancer passes the query on still encoded; API Gateway decodes it. */
function toQuery(event: HttpEvent, encoded: boolean): string {
  const all = pairs(event.multiValueQueryStringParameters, event.queryStringParameters);
  return encoded
    ? all.map((pair) => pair.join("=")).join("&")
    : new URLSearchParams(all).toString();
}
