import { execa } from "execa";
import { reply, serve } from "./server.ts";

export const invoke =
  (requestId, withinMs = 60_000) =>
  () => ({
    eventType: "INVOKE",
    requestId,
    deadlineMs: Date.now() + withinMs,
    invokedFunctionArn: "arn:aws:lambda:eu-west-1:123456789012:function:f",
  });

export const shutdown =
  (withinMs = 60_000) =>
  () => ({
    eventType: "SHUTDOWN",
    shutdownReason: "SPINDOWN",
    deadlineMs: Date.now() + withinMs,
  });

/**
 * Runs an extension against a scripted Extensions API, and returns its output with the calls that
 * it made. Each poll takes the next of `events`: a function that returns an event, or answers itself.
 */
export async function runAgainstScript(
  command,
  { events = [invoke("r1"), shutdown()], env, cwd, subscription = 200 } = {},
) {
  const calls = [];
  const script = [...events];
  const { address } = await serve((request, body, response) => {
    const route = request.url.replace("/2020-01-01/extension/", "");
    calls.push({
      route,
      headers: request.headers,
      body: body.length ? JSON.parse(body) : undefined,
    });
    if (route === "register") {
      const details = { functionName: "f", functionVersion: "$LATEST", handler: "index.handler" };
      reply(response, 200, details, { "Lambda-Extension-Identifier": "the-id" });
    } else if (route === "event/next") {
      const event = script.shift()?.(response);
      if (event) reply(response, 200, event);
    } else if (request.method === "PUT") {
      // Lambda may deliver before it has answered, so the listener must be up already.
      const events = [
        { time: "", type: "function", record: "early" },
        { time: "", type: "platform.initStart", record: {} },
      ];
      const listener = calls.at(-1).body.destination.URI.replace("sandbox.localdomain", "127.0.0.1");
      if (subscription === 200) void fetch(listener, { method: "POST", body: JSON.stringify(events) });
      setTimeout(() => reply(response, subscription, "OK"), 100);
    } else {
      reply(response, 202, { status: "OK" });
    }
  });
  const [program, ...args] = [command].flat();
  const result = await execa(program, args, {
    cwd,
    env: { AWS_LAMBDA_RUNTIME_API: address, LAYERKIT_SANDBOX: "script", NO_COLOR: "1", FORCE_COLOR: undefined, ...env },
    reject: false,
    timeout: 120_000,
  });
  return { ...result, calls, routes: calls.map(({ route }) => route) };
}
