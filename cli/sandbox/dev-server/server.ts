import { errorCode, errorMessage, UserError } from "../../errors.ts";
import { type Listener, listen } from "../http.ts";
import { serveFunctionUrl } from "./function-url.ts";
import { INVOKE_ROUTE, serveInvoke } from "./invoke-api.ts";
import type { Caller } from "./relay.ts";

/** One port for both ways in: Lambda's own Invoke routes, and a function URL on every other path. */
export function startDevServer(
  port: number,
  caller: Caller,
  explain: (text: string) => void,
): Promise<Listener> {
  return listen(async (request, response) => {
    const isInvoke = request.method === "POST" && INVOKE_ROUTE.test(request.url ?? "");
    try {
      await (isInvoke ? serveInvoke : serveFunctionUrl)(request, response, caller);
    } catch (error) {
      explain(`${request.method} ${request.url} failed: ${errorMessage(error)}`);
      // Once a stream has begun, breaking it off is the only way to tell the client.
      if (response.headersSent) return void response.socket?.end();
      for (const name of response.getHeaderNames()) response.removeHeader(name);
      response
        .writeHead(502, "Bad Gateway", { "Content-Type": "text/plain" })
        .end("Internal Server Error");
    }
  }, port).catch((error) => {
    if (errorCode(error) !== "EADDRINUSE" && errorCode(error) !== "EACCES") throw error;
    throw new UserError(
      "port-unavailable",
      `Port ${port} is in use, or not open to this user.`,
      "Choose another with --port; 0 takes any free one.",
    );
  });
}
