import type { Claims, HttpEvent, HttpResult } from "./http/events.ts";
import { toRequest } from "./http/request.ts";
import { streamResponse, toResult } from "./http/response.ts";
import { type ResponseStream, STREAMING } from "./internal/streaming.ts";
import type { Context } from "./runtime/context.ts";

export type { Claims, HttpEvent, HttpResult };

/** What Lambda gave for a request. It is a Fetch handler's second argument, and so Hono's `c.env`. */
export interface Lambda {
  event: HttpEvent;
  context: Context;
  /** From a JWT or Cognito authorizer. */
  claims?: Claims;
}

export type FetchHandler = (request: Request, lambda: Lambda) => Response | Promise<Response>;
export type App = FetchHandler | { fetch: FetchHandler };

const origins = new WeakMap<Request, Lambda>();

/** What Lambda gave for `request`, or `undefined` when the app is served some other way. */
export function lambdaOf(request: Request): Lambda | undefined {
  return origins.get(request);
}

/** A Lambda handler that serves `app` behind a function URL, API Gateway or a load balancer. */
export function toHandler(app: App): (event: HttpEvent, context: Context) => Promise<HttpResult> {
  return async (event, context) => toResult(await respond(app, event, context), event);
}

/** The same, but the body is sent as it is made. The URL or API must be set up for streaming. */
export function toStreamingHandler(
  app: App,
): (event: HttpEvent, stream: ResponseStream, context: Context) => Promise<void> {
  const handler = async (
    event: HttpEvent,
    stream: ResponseStream,
    context: Context,
  ): Promise<void> => streamResponse(await respond(app, event, context), event, stream);
  return Object.assign(handler, { [STREAMING]: "response" });
}

async function respond(app: App, event: HttpEvent, context: Context): Promise<Response> {
  const request = toRequest(event);
  const authorizer = event.requestContext?.authorizer;
  const lambda = { event, context, claims: authorizer?.jwt?.claims ?? authorizer?.claims };
  origins.set(request, lambda);
  const response = await (typeof app === "function"
    ? app(request, lambda)
    : app.fetch(request, lambda));
  if (typeof response?.arrayBuffer !== "function")
    throw new TypeError("A Fetch handler must return a Response.");
  return response;
}
