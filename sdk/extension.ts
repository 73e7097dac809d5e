import { nextEvent, register, reportError } from "./extension/api.ts";
import type { InvokeEvent, Registration, ShutdownEvent } from "./extension/events.ts";
import { executableName } from "./extension/name.ts";
import { lambdaClient } from "./internal/client.ts";
import { finishesBy } from "./internal/deadline.ts";
import { writeOutputAtOnce } from "./internal/output.ts";

export type { InvokeEvent, Registration, ShutdownEvent };

export interface Extension {
  /** Runs once, before the first event. If it throws, Lambda is told and init fails. */
  onInit?(registration: Registration): unknown;
  /**
   * Runs beside each invocation, which Lambda bills until this settles. If it throws, or is still
   * running at the deadline, that is logged and the function is not affected.
   */
  onInvoke?(event: InvokeEvent): unknown;
  /** Runs once, with at most two seconds left. The process exits when it settles. */
  onShutdown?(event: ShutdownEvent): unknown;
}

/** How long before a deadline we stop waiting for a handler, to leave time for the next poll. */
const DEADLINE_MARGIN_MS = 50;
/** How long an error report may delay the exit. */
const REPORT_MS = 1000;

/**
 * Registers with Lambda and serves its events. It ends by exiting the process: an extension that
 * stayed alive without polling would make every later invocation time out.
 */
export async function runExtension(extension: Extension): Promise<void> {
  const name = executableName();
  const log = (...parts: unknown[]): void => console.error(`${name}:`, ...parts);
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

  async function settle(handler: string, deadlineMs: number, result: unknown): Promise<void> {
    if (typeof (result as PromiseLike<unknown> | undefined)?.then !== "function") return;
    const late = (error: unknown): void => log(`${handler} failed:`, error);
    if (
      !(await finishesBy(deadlineMs - DEADLINE_MARGIN_MS, result as PromiseLike<unknown>, late))
    ) {
      log(`${handler} was still running at the deadline.`);
    }
  }

  writeOutputAtOnce();
  process.on("uncaughtException", fail).on("unhandledRejection", fail);
  process.once("beforeExit", () =>
    fail(new Error("A handler waits for something that can never happen.")),
  );
  try {
    const client = lambdaClient();
    // Managed Instances refuse an extension that asks for INVOKE.
    const managed = process.env.AWS_LAMBDA_INITIALIZATION_TYPE === "lambda-managed-instances";
    const events = extension.onInvoke && !managed ? ["INVOKE", "SHUTDOWN"] : ["SHUTDOWN"];
    const registration = await register(client, name, events);
    report = (error) => reportError(client, registration, phase, error);
    await extension.onInit?.(registration);

    phase = "exit";
    while (!failing) {
      const event = await nextEvent(client, registration);
      if (event.eventType === "SHUTDOWN") {
        const shutdownReason = String(event.shutdownReason).toLowerCase();
        await settle(
          "onShutdown",
          event.deadlineMs,
          extension.onShutdown?.({ ...event, shutdownReason }),
        );
        break;
      }
      if (event.eventType !== "INVOKE") continue;
      try {
        await settle("onInvoke", event.deadlineMs, extension.onInvoke?.(event));
      } catch (error) {
        log("onInvoke failed:", error);
      }
    }
  } catch (error) {
    await fail(error);
  }
  await failing;
  process.exit(0);
}
