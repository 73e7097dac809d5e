import { nextEvent, reportError } from "./extension/api.ts";
import type { Extension } from "./extension/handlers.ts";
import { executableName } from "./extension/name.ts";
import { type Log, openSession } from "./extension/session.ts";
import { lambdaClient } from "./internal/client.ts";
import { finishesBy } from "./internal/deadline.ts";
import { deferJit } from "./internal/jit.ts";
import { writeOutputAtOnce } from "./internal/output.ts";

export type * from "./extension/events.ts";
export type * from "./extension/handlers.ts";
export { runInternalExtension } from "./extension/internal.ts";
export type * from "./extension/telemetry-events.ts";

/** How long an error report may delay the exit. */
const REPORT_MS = 1000;

/**
 * Registers with Lambda and serves its events. It ends by exiting the process: an extension that
 * stayed alive without polling would make every later invocation time out.
 */
export async function runExtension(extension: Extension): Promise<void> {
  const name = executableName();
  const log: Log = (...parts) => console.error(`${name}:`, ...parts);
  let report = async (_error: unknown): Promise<void> => {};
  let phase: "init" | "exit" = "init";
  let failing: Promise<never> | undefined;

  function fail(error: unknown): Promise<never> {
    log(error);
    failing ??= finishesBy(Date.now() + REPORT_MS, report(error))
      .catch(() => {})
      .then(() => process.exit(1));
    return failing;
  }

  writeOutputAtOnce();
  // Not chained: Bun's "aot" would lose track of `process`, and keep every API.
  process.on("uncaughtException", fail);
  process.on("unhandledRejection", fail);
  process.once("beforeExit", () =>
    fail(new Error("A handler waits for something that can never happen.")),
  );
  try {
    const client = lambdaClient();
    const session = await openSession(client, name, true, extension, log);
    report = (error) => reportError(client, session.registration, phase, error);
    // One that takes in logs has real work to compile. `onInit` has the last word.
    if (!extension.onTelemetry) deferJit();
    await session.init();

    phase = "exit";
    while (!failing) {
      const event = await nextEvent(client, session.registration);
      if (event.eventType === "INVOKE") await session.invoke(event);
      if (event.eventType !== "SHUTDOWN") continue;
      await session.shutDown(event);
      break;
    }
  } catch (error) {
    await fail(error);
  }
  await failing;
  process.exit(0);
}
