import type { Client } from "../internal/client.ts";
import { finishesBy } from "../internal/deadline.ts";
import { register } from "./api.ts";
import type { InvokeEvent, Registration, ShutdownEvent } from "./events.ts";
import type { Extension } from "./handlers.ts";
import { type Feed, subscribe } from "./telemetry.ts";

/** How long before a deadline we stop waiting for a handler, to leave time for the next poll. */
const DEADLINE_MARGIN_MS = 50;
/** How much of the two seconds for shutdown may go to waiting for the last report. */
const LINGER_MS = 600;
/** After a timeout or crash, Lambda is already shutting down, whatever the invocation's deadline. */
const AFTER_FAILURE_MS = 500;

export type Log = (...parts: unknown[]) => void;

/** A registered extension's handlers, each held to its deadline. The same for external and internal ones. */
export interface Session {
  registration: Registration;
  init(): Promise<void>;
  /** Never rejects. */
  invoke(event: InvokeEvent): Promise<void>;
  shutDown(event: ShutdownEvent): Promise<void>;
}

export async function openSession(
  client: Client,
  name: string,
  external: boolean,
  extension: Extension,
  log: Log,
): Promise<Session> {
  const { onInvoke, onTelemetry, onRuntimeDone } = extension;
  const listens = Boolean(onTelemetry ?? onRuntimeDone);
  // Managed Instances refuse an extension that asks for INVOKE.
  const managed = process.env.AWS_LAMBDA_INITIALIZATION_TYPE === "lambda-managed-instances";
  const events = [
    ...((onInvoke || listens) && !managed ? ["INVOKE"] : []),
    ...(external ? ["SHUTDOWN"] : []),
  ];
  const registration = await register(client, name, events);
  let feed: Feed | undefined;
  let lastRequestId: string | undefined;

  async function settle(handler: string, deadlineMs: number, result: unknown): Promise<void> {
    if (typeof (result as PromiseLike<unknown> | undefined)?.then !== "function") return;
    const late = (error: unknown): void => log(`${handler} failed:`, error);
    if (
      !(await finishesBy(deadlineMs - DEADLINE_MARGIN_MS, result as PromiseLike<unknown>, late))
    ) {
      log(`${handler} was still running at the deadline.`);
    }
  }

  async function logged(handler: string, work: () => unknown): Promise<void> {
    try {
      await work();
    } catch (error) {
      log(`${handler} failed:`, error);
    }
  }

  async function afterRuntime(event: InvokeEvent): Promise<void> {
    if (!feed || !onRuntimeDone || extension.wantsRuntimeDone?.(event) === false) return;
    const done = await feed.waitFor(
      "platform.runtimeDone",
      event.requestId,
      event.deadlineMs - DEADLINE_MARGIN_MS,
    );
    if (!done) return;
    const crashed =
      done.status === "timeout" ||
      /^(Runtime|Extension|Sandbox)\.(Exit|Crash|Timed|OutOf)/.test(done.errorType ?? "");
    const deadlineMs = crashed
      ? Math.min(event.deadlineMs, Date.now() + AFTER_FAILURE_MS)
      : event.deadlineMs;
    await settle("onRuntimeDone", deadlineMs, extension.onRuntimeDone?.({ ...done, deadlineMs }));
  }

  return {
    registration,
    async init() {
      let ready = (): void => {};
      const initialised = new Promise<void>((resolve) => (ready = resolve));
      feed = listens
        ? await subscribe(client, registration, {
            ...(onTelemetry ? extension.telemetry : { ...extension.telemetry, types: [] }),
            prompt: Boolean(onRuntimeDone),
            onEvents: (batch) =>
              initialised.then(() => logged("onTelemetry", () => extension.onTelemetry?.(batch))),
          })
        : undefined;
      await extension.onInit?.({
        ...registration,
        telemetry: feed !== undefined,
        runtimeDone: Boolean(feed && onRuntimeDone && !managed),
      });
      ready();
    },
    async invoke(event) {
      lastRequestId = event.requestId;
      await logged("onInvoke", () =>
        settle("onInvoke", event.deadlineMs, extension.onInvoke?.(event)),
      );
      if (feed) await logged("onRuntimeDone", () => afterRuntime(event));
    },
    async shutDown(event) {
      if (feed && onTelemetry && external) {
        const until = Math.min(Date.now() + LINGER_MS, event.deadlineMs - DEADLINE_MARGIN_MS);
        if (lastRequestId) await feed.waitFor("platform.report", lastRequestId, until);
        await feed.quiet(until);
      }
      const shutdownReason = String(event.shutdownReason).toLowerCase();
      await settle(
        "onShutdown",
        event.deadlineMs,
        extension.onShutdown?.({ ...event, shutdownReason }),
      );
    },
  };
}
