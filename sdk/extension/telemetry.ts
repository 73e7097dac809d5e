import { accepted, type Client } from "../internal/client.ts";
import type { Registration } from "./events.ts";
import { listenForBatches } from "./listener.ts";
import type { TelemetryEvent, TelemetryOptions, TelemetryRecords } from "./telemetry-events.ts";

const APIS = {
  telemetry: { path: "/2022-07-01/telemetry", schemaVersion: "2025-01-29" },
  logs: { path: "/2020-08-15/logs", schemaVersion: "2021-03-18" },
};
/** Lambda's shortest wait before it sends a batch. */
const PROMPT_MS = 25;
/** How many invocations' events are remembered for someone who asks after they came. */
const REMEMBERED = 32;

type Awaitable = "platform.runtimeDone" | "platform.report";

export interface Feed {
  /** The record, once it has come and `onEvents` has had it; or nothing, at the deadline. */
  waitFor<Type extends Awaitable>(
    type: Type,
    requestId: string,
    deadlineMs: number,
  ): Promise<TelemetryRecords[Type] | undefined>;
  /** Settles when batches have stopped coming, or at the deadline. */
  quiet(deadlineMs: number): Promise<void>;
}

export interface Subscriber extends TelemetryOptions {
  /** Someone will be waiting for events, so Lambda must not sit on them. */
  prompt: boolean;
  /** Must not reject. Batches come one at a time, in order. */
  onEvents(events: TelemetryEvent[]): Promise<void>;
}

/** Gives nothing where Lambda says that it will deliver nothing, as AWS's emulator does. */
export async function subscribe(
  client: Client,
  { extensionId }: Pick<Registration, "extensionId">,
  subscriber: Subscriber,
): Promise<Feed | undefined> {
  const {
    api = "telemetry",
    types = ["platform", "function"],
    buffering,
    prompt,
    onEvents,
  } = subscriber;
  const seen = new Map<string, unknown>();
  let onBatch = (): void => {};
  let handled = Promise.resolve();
  let batches = 0;

  async function handle(body: string): Promise<void> {
    const events = parseBatch(body);
    const wanted = events.filter(({ type }) => types.some((prefix) => type.startsWith(prefix)));
    if (wanted.length > 0) await onEvents(wanted);
    for (const { type, record } of events) {
      if (type === "platform.runtimeDone" || type === "platform.report")
        seen.set(`${type} ${record.requestId}`, record);
    }
    for (const key of seen.keys()) if (seen.size > 2 * REMEMBERED) seen.delete(key);
    batches++;
    onBatch();
  }

  const port = await listenForBatches((body) => (handled = handled.then(() => handle(body))));
  const request = {
    schemaVersion: APIS[api].schemaVersion,
    // Platform events tell us when an invocation is over, whether or not the extension wants them.
    types: [...new Set(["platform", ...types])],
    destination: { protocol: "HTTP", URI: `http://sandbox.localdomain:${port}` },
    buffering: {
      timeoutMs: prompt ? PROMPT_MS : 100,
      maxBytes: 262_144,
      maxItems: 10_000,
      ...buffering,
    },
  };
  const headers = {
    "Lambda-Extension-Identifier": extensionId,
    "Content-Type": "application/json",
  };
  const reply = accepted(
    await client.request("PUT", APIS[api].path, headers, JSON.stringify(request)),
    "the subscription",
  );
  if (reply.status === 202) return undefined;

  /** Settles after the next batch, or at the deadline. */
  const nextBatch = (deadlineMs: number): Promise<void> =>
    new Promise((resolve) => {
      const timer = setTimeout(resolve, Math.max(0, deadlineMs - Date.now()));
      onBatch = () => {
        clearTimeout(timer);
        resolve();
      };
    });

  return {
    async waitFor(type, requestId, deadlineMs) {
      const key = `${type} ${requestId}`;
      while (!seen.has(key) && Date.now() < deadlineMs) await nextBatch(deadlineMs);
      const record = seen.get(key) as TelemetryRecords[typeof type] | undefined;
      // A retried invocation has the same id.
      seen.delete(key);
      return record;
    },
    async quiet(deadlineMs) {
      for (let before = -1; before < batches && Date.now() < deadlineMs; ) {
        before = batches;
        await nextBatch(Math.min(deadlineMs, Date.now() + 2 * PROMPT_MS));
      }
    },
  };
}

/** Anyone in the environment can post to the port, so what is not a batch is passed over. */
function parseBatch(body: string): TelemetryEvent[] {
  try {
    return JSON.parse(body).filter(
      (event: TelemetryEvent) =>
        typeof event?.type === "string" && event.record !== undefined && event.record !== null,
    );
  } catch {
    return [];
  }
}
