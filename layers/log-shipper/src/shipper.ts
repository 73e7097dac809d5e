import type { Extension } from "layerkit/extension";
import { attributor, isOurOwn, say } from "./entry.ts";
import { createOutbox } from "./outbox.ts";
import type { Settings } from "./settings.ts";
import type { Sink } from "./sinks/sink.ts";

/** Traffic is judged by this many invocations. */
const WINDOW = 5;
/** Left before a deadline, so that waiting for a sink can never time the function out. */
const MARGIN_MS = 200;

/** Decides when to send: after each invocation when they are few, and in batches when they are many. */
export function shipper(settings: Settings, sinks: readonly Sink[]): Extension {
  const outboxes = sinks.map((sink) => createOutbox(sink, settings));
  const attribute = attributor();
  const starts: number[] = [];
  let invocations = 0;
  let ageTimer: NodeJS.Timeout | undefined;
  let flushing: Promise<unknown> | undefined;

  function isBusy(): boolean {
    if (settings.flush !== "adaptive") return settings.flush === "batch";
    return (
      starts.length === WINDOW && Date.now() - (starts[0] ?? 0) < WINDOW * settings.busyIntervalMs
    );
  }

  function flush(): void {
    clearTimeout(ageTimer);
    ageTimer = undefined;
    invocations = 0;
    flushing = Promise.all([flushing, ...outboxes.map((outbox) => outbox.flush())]).then(() => {});
  }

  /** Keeps the environment thawed for what is being sent, but never for long, and never twice. */
  async function waitForFlush(deadlineMs: number): Promise<void> {
    const sent = flushing;
    flushing = undefined;
    if (!sent) return;
    const limit = Math.min(settings.maxWaitMs, Math.max(0, deadlineMs - MARGIN_MS - Date.now()));
    let timer: NodeJS.Timeout | undefined;
    await Promise.race([sent, new Promise((resolve) => (timer = setTimeout(resolve, limit)))]);
    clearTimeout(timer);
  }

  return {
    // Starts are always needed, to give plain lines their request id.
    telemetry: { types: [...new Set(["platform", ...settings.types] as const)] },
    onInit({ telemetry }) {
      if (!telemetry) say("Lambda delivers no telemetry here, so nothing will be shipped.");
    },
    onTelemetry(events) {
      for (const event of events) {
        const entry = attribute(event);
        if (isOurOwn(event) || !settings.types.some((type) => event.type.startsWith(type)))
          continue;
        for (const outbox of outboxes) outbox.add(entry);
      }
      // This timer also serves long invocations, and Managed Instances, which announce none.
      ageTimer ??= setTimeout(flush, settings.batchAgeMs);
      if (
        outboxes.some(
          ({ waitingBytes }) =>
            waitingBytes >= Math.min(settings.batchBytes, settings.bufferBytes / 2),
        )
      )
        flush();
    },
    onInvoke({ deadlineMs }) {
      if (starts.push(Date.now()) > WINDOW) starts.shift();
      if (++invocations >= settings.batchInvocations) flush();
      // A batch travels while the function runs.
      return isBusy() && flushing ? waitForFlush(deadlineMs) : undefined;
    },
    wantsRuntimeDone: () => !isBusy(),
    onRuntimeDone({ deadlineMs }) {
      flush();
      return waitForFlush(deadlineMs);
    },
    onShutdown: ({ deadlineMs }) =>
      Promise.all(outboxes.map((outbox) => outbox.close(deadlineMs - MARGIN_MS / 2))),
  };
}
