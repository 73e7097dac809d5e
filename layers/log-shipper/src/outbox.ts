import { type Entry, ownEntry, say } from "./entry.ts";
import type { Settings } from "./settings.ts";
import { type Batch, Refused, reasonFor, type Sink } from "./sinks/sink.ts";

/** At shutdown there is no later, so retries come this quickly. */
const LAST_RETRY_MS = 50;

/** What one sink has yet to acknowledge. Each sink has its own, so none can hold up another. */
export interface Outbox {
  add(entry: Entry): void;
  /** Bytes that no attempt has been made to send. */
  readonly waitingBytes: number;
  /** Starts to send all that it holds. Settles when that is done, or is not worth waiting for. */
  flush(): Promise<void>;
  /** Tries until all is sent or the deadline comes, and reports what is lost. */
  close(deadlineMs: number): Promise<void>;
}

const sizeOf = (lines: readonly string[]): number =>
  lines.reduce((total, line) => total + Buffer.byteLength(line), 0);

export function createOutbox(sink: Sink, settings: Settings): Outbox {
  let waiting: string[] = [];
  let waitingBytes = 0;
  /** Kept until it is acknowledged, across freezes. */
  let batch: Batch | undefined;
  let batchBytes = 0;
  let sending: { done: Promise<void>; since: number; cancel: AbortController } | undefined;
  let failures = 0;
  let retry: NodeJS.Timeout | undefined;
  let dropped = 0;
  let lastWaitedAt = 0;

  /** The oldest go first, a tenth of the buffer at a time. */
  function makeRoom(): void {
    let count = 0;
    for (
      ;
      count < waiting.length && waitingBytes + batchBytes > settings.bufferBytes * 0.9;
      count++
    ) {
      waitingBytes -= Buffer.byteLength(waiting[count] ?? "");
    }
    waiting = waiting.slice(count);
    drop(count, "the buffer is full");
  }

  function drop(count: number, reason: string): void {
    if (count > 0) say(`dropped ${count} records for ${sink.name}: ${reason}.`);
    dropped += count;
  }

  function nextBatch(): Batch | undefined {
    if (waiting.length === 0) return undefined;
    if (dropped > 0) {
      // Told to the sink too, where the gap will be noticed. It goes first, so it is never dropped itself.
      const notice = sink.encode(ownEntry("dropped", { droppedRecords: dropped }));
      waiting.unshift(notice);
      waitingBytes += Buffer.byteLength(notice);
    }
    dropped = 0;
    // No more than half the buffer, so that a stuck batch leaves room for newer lines.
    const room = Math.min(sink.limits.bytes, settings.bufferBytes / 2);
    let count = 0;
    for (batchBytes = 0; count < Math.min(waiting.length, sink.limits.lines); count++) {
      const bytes = Buffer.byteLength(waiting[count] ?? "");
      if (count > 0 && batchBytes + bytes > room) break;
      batchBytes += bytes;
    }
    waitingBytes -= batchBytes;
    return { id: crypto.randomUUID(), time: new Date(), lines: waiting.splice(0, count) };
  }

  /** One attempt. Returns how long to wait before another, or nothing if the batch is dealt with. */
  async function attempt(current: Batch, cancel: AbortSignal): Promise<number | undefined> {
    let retryAfterMs = 0;
    try {
      const signal = AbortSignal.any([
        cancel,
        AbortSignal.timeout(sink.timeoutMs ?? settings.requestTimeoutMs),
      ]);
      const { again = [], rejected = 0 } = await sink.send(current, signal);
      drop(rejected, "it rejected them");
      if (again.length === 0) return undefined;
      current.lines = again;
      batchBytes = sizeOf(again);
    } catch (error) {
      if (error instanceof Refused && error.final)
        return void drop(current.lines.length, error.message);
      if (error instanceof Refused) retryAfterMs = error.retryAfterMs;
      if (failures === 0 && !cancel.aborted)
        say(`${sink.name} did not take a batch (${reasonFor(error)}); it will be sent again.`);
    }
    const backoff = Math.min(settings.longestRetryMs, settings.firstRetryMs * 2 ** failures++);
    return Math.max(Math.min(retryAfterMs, 3_600_000), backoff * (0.5 + Math.random() / 2));
  }

  async function drain(cancel: AbortSignal): Promise<void> {
    for (batch ??= nextBatch(); batch; batch = nextBatch()) {
      const delay = await attempt(batch, cancel);
      if (delay !== undefined) {
        retry = setTimeout(start, delay);
        return;
      }
      failures = batchBytes = 0;
      if (sending) sending.since = Date.now();
    }
  }

  function start(): Promise<void> {
    clearTimeout(retry);
    retry = undefined;
    const cancel = new AbortController();
    sending ??= {
      done: drain(cancel.signal).finally(() => (sending = undefined)),
      since: Date.now(),
      cancel,
    };
    return sending.done;
  }

  const isStuck = (): boolean =>
    sending !== undefined && Date.now() - sending.since >= settings.maxWaitMs;

  return {
    get waitingBytes() {
      return waitingBytes;
    },
    add(entry) {
      const line = sink.encode(entry);
      const bytes = Buffer.byteLength(line);
      if (bytes > (sink.limits.lineBytes ?? Infinity)) return drop(1, "it is too large");
      waiting.push(line);
      waitingBytes += bytes;
      if (waitingBytes + batchBytes > settings.bufferBytes) makeRoom();
    },
    async flush() {
      // While it is backing off, its timer will send all that has gathered.
      if (retry || isStuck()) return;
      const done = start();
      // A failing sink is still waited for now and then. Otherwise, on a quiet function, every attempt
      // would be frozen half way, and none could show that the sink is back.
      if (failures > settings.maxRetries && Date.now() - lastWaitedAt < settings.longestRetryMs)
        return;
      lastWaitedAt = Date.now();
      await done;
    },
    async close(deadlineMs) {
      // A request from before a freeze may be on a connection that has died since.
      if (isStuck()) sending?.cancel.abort();
      const deadline = new Promise((resolve) =>
        setTimeout(resolve, Math.max(0, deadlineMs - Date.now())),
      );
      while (Date.now() < deadlineMs && (batch || waiting.length > 0)) {
        await Promise.race([start(), deadline]);
        if (batch)
          await Promise.race([
            new Promise((resolve) => setTimeout(resolve, LAST_RETRY_MS)),
            deadline,
          ]);
      }
      drop((batch?.lines.length ?? 0) + waiting.length, "the environment is shutting down");
    },
  };
}
