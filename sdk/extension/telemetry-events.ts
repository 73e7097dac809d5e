export type Status = "success" | "failure" | "error" | "timeout";

export interface Span {
  name: string;
  start: string;
  durationMs: number;
}

interface Outcome {
  status: Status;
  errorType?: string;
  spans?: Span[];
}

interface OfInit {
  initializationType: string;
  phase: "init" | "invoke" | "snap-start";
}

interface OfInvocation {
  requestId: string;
  tracing?: { type: string; value: string; spanId?: string };
}

/** A line of text, or an object when the function's log format is JSON. */
export type LogRecord = string | Record<string, unknown>;

/** What each type of event holds. Lambda may add types and fields. The Logs API leaves some fields out. */
export interface TelemetryRecords {
  function: LogRecord;
  extension: LogRecord;
  "platform.initStart": OfInit & {
    functionName: string;
    functionVersion: string;
    runtimeVersion?: string;
    instanceId?: string;
  };
  "platform.initRuntimeDone": OfInit & Outcome;
  "platform.initReport": OfInit & Outcome & { metrics: { durationMs: number } };
  "platform.start": OfInvocation & { version?: string };
  "platform.runtimeDone": OfInvocation &
    Outcome & { metrics?: { durationMs: number; producedBytes?: number } };
  "platform.report": OfInvocation &
    Outcome & {
      metrics: {
        durationMs: number;
        billedDurationMs?: number;
        memorySizeMB?: number;
        maxMemoryUsedMB?: number;
        initDurationMs?: number;
        restoreDurationMs?: number;
      };
    };
  "platform.restoreStart": {
    functionName?: string;
    functionVersion?: string;
    runtimeVersion?: string;
  };
  "platform.restoreRuntimeDone": Outcome;
  "platform.restoreReport": Outcome & { metrics?: { durationMs: number } };
  "platform.extension": { name: string; state: string; events: string[] };
  "platform.telemetrySubscription": { name: string; state: string; types: string[] };
  "platform.logsDropped": { droppedRecords: number; droppedBytes: number; reason: string };
  "platform.logsSubscription": { name: string; state: string; types: string[] };
  "platform.end": { requestId: string };
  "platform.fault": string;
}

export type TelemetryEvent = {
  [Type in keyof TelemetryRecords]: { time: string; type: Type; record: TelemetryRecords[Type] };
}[keyof TelemetryRecords];

export type TelemetryType = "platform" | "function" | "extension";

export interface TelemetryOptions {
  /** The default is `platform` and `function`. With `extension`, logging each batch never ends. */
  types?: readonly TelemetryType[];
  /** `logs` is the older Logs API. */
  api?: "telemetry" | "logs";
  buffering?: { timeoutMs?: number; maxBytes?: number; maxItems?: number };
}
