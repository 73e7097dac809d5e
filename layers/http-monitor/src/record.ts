// The internal half. It listens on Node's diagnostics channels, so nothing is patched.
import { subscribe } from "node:diagnostics_channel";
import type { ClientRequest } from "node:http";
import { type Call, saveCall } from "./calls.ts";
import { redact } from "./redact.ts";

interface FetchRequest {
  method: string;
  origin: string;
  path: string;
}

interface Message<Request> {
  request: Request;
  response?: { statusCode?: number };
  error?: { code?: string; name?: string };
}

const underWay = new WeakMap<
  object,
  Pick<Call, "requestId" | "method" | "url"> & { startedAt: number }
>();

function begin(request: object, method: string, address: string): void {
  // The runtime's own calls to Lambda are not the function's.
  if (underWay.has(request) || address.startsWith(`http://${process.env.AWS_LAMBDA_RUNTIME_API}/`))
    return;
  const requestId =
    Object(globalThis).awslambda?.InvokeStore?.getRequestId().replace(/^-$/, "") || undefined;
  underWay.set(request, { requestId, method, url: redact(address), startedAt: performance.now() });
}

function finish({ request, response, error }: Message<object>): void {
  const begun = underWay.get(request);
  if (!begun) return;
  underWay.delete(request);
  const { startedAt, ...call } = begun;
  const durationMs = Math.round((performance.now() - startedAt) * 10) / 10;
  saveCall({
    ...call,
    status: response?.statusCode,
    error: error && String(error.code ?? error.name),
    durationMs,
  });
}

/** An error in a subscriber would be the function's uncaught exception. */
function listen<Request>(channels: string[], handle: (message: Message<Request>) => void): void {
  for (const channel of channels) {
    subscribe(channel, (message) => {
      try {
        handle(message as Message<Request>);
      } catch {
        // A full /tmp or an odd address costs one record.
      }
    });
  }
}

// NODE_OPTIONS reaches other extensions too, and only the function sees _HANDLER.
if (process.env._HANDLER !== undefined) {
  listen<ClientRequest>(
    ["http.client.request.created", "http.client.request.start"],
    ({ request }) => {
      const { method, protocol, path, host } = request;
      // Through a proxy, the path is the whole address.
      begin(
        request,
        method,
        path.startsWith("/") ? `${protocol}//${request.getHeader("host") ?? host}${path}` : path,
      );
    },
  );
  listen<FetchRequest>(["undici:request:create"], ({ request }) =>
    begin(request, request.method, `${request.origin}${request.path}`),
  );
  listen(
    [
      "http.client.response.finish",
      "http.client.request.error",
      "undici:request:headers",
      "undici:request:error",
    ],
    finish,
  );
}
