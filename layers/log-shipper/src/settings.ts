import type { TelemetryType } from "layerkit/extension";
import { number, oneOf, required } from "./variables.ts";

const MB = 1024 * 1024;

export interface Settings {
  types: TelemetryType[];
  flush: "adaptive" | "end" | "batch";
  /** Traffic is high when invocations come closer together than this. */
  busyIntervalMs: number;
  batchBytes: number;
  batchInvocations: number;
  batchAgeMs: number;
  /** The most that sending may add to an invocation. */
  maxWaitMs: number;
  /** For each sink. */
  bufferBytes: number;
  requestTimeoutMs: number;
  /** After this many failures in a row, invocations stop waiting for a sink. */
  maxRetries: number;
  firstRetryMs: number;
  longestRetryMs: number;
}

export function readSettings(): Settings {
  /** OpenObserve's own layer has these settings too, and its names for them work. */
  const general = (name: string): string[] => [`LOG_SHIPPER_${name}`, `O2_${name}`];
  const types = required(
    "LOG_SHIPPER_TYPES",
    /^((platform|function|extension)(\s*,\s*|$))+$/,
    "a list of platform, function and extension",
    "platform,function",
  );
  return {
    types: types.match(/\w+/g) as TelemetryType[],
    flush: oneOf(["LOG_SHIPPER_FLUSH"], ["adaptive", "end", "batch"]),
    busyIntervalMs: number(["LOG_SHIPPER_BUSY_INTERVAL_MS"], 5000),
    batchBytes: number(["LOG_SHIPPER_BATCH_BYTES"], MB),
    batchInvocations: number(["LOG_SHIPPER_BATCH_INVOCATIONS"], 100),
    batchAgeMs: number(["LOG_SHIPPER_BATCH_AGE_MS"], 10_000),
    maxWaitMs: number(["LOG_SHIPPER_MAX_WAIT_MS"], 1000, 0),
    bufferBytes: number(general("MAX_BUFFER_SIZE_MB"), 10, 0.01) * MB,
    requestTimeoutMs: number(general("REQUEST_TIMEOUT_MS"), 30_000),
    maxRetries: number(general("MAX_RETRIES"), 3, 0),
    firstRetryMs: number(general("INITIAL_RETRY_DELAY_MS"), 1000),
    longestRetryMs: number(general("MAX_RETRY_DELAY_MS"), 30_000),
  };
}
