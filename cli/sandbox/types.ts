import type { Readable } from "node:stream";

export interface LogLine {
  /** `platform`, `function`, `extension:<name>`, or `layerkit` for our own explanations. */
  source: string;
  line: string;
}

export interface FunctionError {
  errorType: string;
  errorMessage: string;
}

/** What the caller of an invocation may send besides the event. */
export interface CallOptions {
  requestId?: string;
  /** JSON, for `context.clientContext`. */
  clientContext?: string;
  tenantId?: string;
  /** The caller reads the reply as it comes, as one of InvokeWithResponseStream does. */
  streaming?: boolean;
}

/** What the caller gets, from the moment that the runtime starts to answer. */
export interface Reply {
  contentType: string;
  streamed: boolean;
  body: Readable;
  /** For a stream, this is final only when `body` has ended. */
  error: (FunctionError & { payload: Buffer }) | null;
}

/** Lambda's account of an invocation, once the runtime and every extension have finished. */
export interface Report {
  status: "success" | "error" | "timeout";
  /** What reset the environment. This can happen after the caller has had its answer. */
  fault?: FunctionError;
  /** As billed: until the last extension has finished. */
  durationMs: number;
  /** Until the caller had the whole response. */
  responseMs: number;
  /** Only on a cold start. */
  initDurationMs?: number;
  /** How long each extension held up init, if there was one, and this invocation. */
  extensions: { name: string; initMs?: number; invokeMs: number }[];
}

export interface Call {
  requestId: string;
  reply: Promise<Reply>;
  report: Promise<Report>;
}

/** The function that the sandbox pretends to be. */
export const FUNCTION = { name: "layerkit", version: "$LATEST", accountId: "123456789012" };
