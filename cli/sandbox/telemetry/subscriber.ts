import { MB } from "../../lambda/limits.ts";
import { cutRecord } from "./cut.ts";
import type { Category, Schema } from "./events.ts";
import { openTransport, type TelemetryEndpoint } from "./transport.ts";

/** How far a subscriber may fall behind before it loses records. Lambda does not state its figure. */
const BACKLOG_BYTES = 8 * MB;
const FIRST_RETRY_MS = 25;
const LONGEST_RETRY_MS = 1000;

export interface Subscription extends Schema {
  name: string;
  types: Category[];
  destination: TelemetryEndpoint;
  buffering: { timeoutMs: number; maxBytes: number; maxItems: number };
}

export interface Subscriber {
  subscription: Subscription;
  /** Takes a record as JSON text. */
  push(record: string): void;
  /** `frozen` sends nothing; `flushing` sends without waiting for a batch to fill. */
  setMode(mode: "running" | "frozen" | "flushing" | "closed"): void;
}

/** Buffers one extension's records, and delivers them in order, a batch at a time. */
export function createSubscriber(subscription: Subscription): Subscriber {
  const { timeoutMs, maxBytes, maxItems } = subscription.buffering;
  const transport = openTransport(subscription.destination);
  const queue: { record: Buffer; dueAt: number }[] = [];
  // Lambda has been seen to cut records only here.
  const cuts = subscription.api === "telemetry" && subscription.destination.http !== undefined;
  let queuedBytes = 0;
  let dropped = { droppedRecords: 0, droppedBytes: 0 };
  let mode: Parameters<Subscriber["setMode"]>[0] = "running";
  let sending = false;
  let failures = 0;
  let retryAt = 0;
  let timer: NodeJS.Timeout | undefined;

  function enqueue(record: Buffer): void {
    queue.push({ record, dueAt: performance.now() + timeoutMs });
    queuedBytes += record.length;
  }

  function schedule(): void {
    clearTimeout(timer);
    const [oldest] = queue;
    if (!oldest || sending || mode === "frozen" || mode === "closed") return;
    const full = mode === "flushing" || queuedBytes >= maxBytes || queue.length >= maxItems;
    const wait = Math.max(retryAt, full ? 0 : oldest.dueAt) - performance.now();
    if (wait > 0) timer = setTimeout(schedule, wait);
    else void sendBatch();
  }

  async function sendBatch(): Promise<void> {
    const batch: Buffer[] = [];
    let bytes = 0;
    for (const item of queue) {
      if (batch.length >= maxItems || bytes >= maxBytes) break;
      batch.push(item.record);
      bytes += item.record.length;
    }
    sending = true;
    try {
      await transport.send(batch);
      queue.splice(0, batch.length);
      queuedBytes -= bytes;
      failures = 0;
      reportDrops();
    } catch {
      retryAt = performance.now() + Math.min(LONGEST_RETRY_MS, FIRST_RETRY_MS * 2 ** failures++);
    }
    sending = false;
    schedule();
  }

  function reportDrops(): void {
    if (dropped.droppedRecords === 0) return;
    const record = { ...dropped, reason: "The subscriber did not keep up with the logs." };
    const event = JSON.stringify({
      time: new Date().toISOString(),
      type: "platform.logsDropped",
      record,
    });
    enqueue(Buffer.from(event));
    dropped = { droppedRecords: 0, droppedBytes: 0 };
  }

  return {
    subscription,
    push(text) {
      const record = Buffer.from(text);
      const bytes = record.length;
      if (queuedBytes + bytes > BACKLOG_BYTES) {
        dropped.droppedRecords++;
        dropped.droppedBytes += bytes;
        return;
      }
      // A piece that was cut fills `maxBytes`, so it ends its batch.
      for (const piece of cuts ? cutRecord(record, maxBytes) : [record]) enqueue(piece);
      schedule();
    },
    setMode(next) {
      mode = next;
      if (mode === "flushing") retryAt = 0;
      if (mode === "closed") transport.close();
      schedule();
    },
  };
}
