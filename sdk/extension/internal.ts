import { lambdaClient } from "../internal/client.ts";
import { nextEvent, reportError } from "./api.ts";
import type { Extension } from "./handlers.ts";
import { type Log, openSession } from "./session.ts";

/** What Lambda gives a runtime that has an internal extension, between SIGTERM and SIGKILL. */
const SHUTDOWN_MS = 500;

/**
 * Runs an extension inside the function's own process. Await it before the runtime starts: it
 * settles once init is done, and goes on in the background.
 */
export async function runInternalExtension(name: string, extension: Extension): Promise<void> {
  // NODE_OPTIONS also reaches worker threads, the function's children and other extensions.
  const { env } = process;
  const marker = `LAYERKIT_INTERNAL_${name.replace(/\W/g, "_")}`;
  if (!env.AWS_LAMBDA_RUNTIME_API || env._HANDLER === undefined || env[marker]) return;
  env[marker] = "1";

  const log: Log = (...parts) => console.error(`${name}:`, ...parts);
  const client = lambdaClient();
  const session = await openSession(client, name, false, extension, log);
  await session.init().catch(async (error) => {
    await reportError(client, session.registration, "init", error);
    throw error;
  });

  if (extension.onShutdown) {
    process.once("SIGTERM", async () => {
      const event = {
        eventType: "SHUTDOWN",
        shutdownReason: "unknown",
        deadlineMs: Date.now() + SHUTDOWN_MS,
      } as const;
      await session.shutDown(event).catch(log);
      // A handler of the function's own decides when to exit.
      if (process.listenerCount("SIGTERM") === 0) process.exit(0);
    });
  }

  async function poll(): Promise<never> {
    for (;;) {
      const event = await nextEvent(client, session.registration);
      if (event.eventType === "INVOKE") await session.invoke(event);
    }
  }
  poll().catch((error) => {
    // Without its polls, every later invocation would time out. A fresh process is the cure.
    log(error);
    process.exit(1);
  });
}
