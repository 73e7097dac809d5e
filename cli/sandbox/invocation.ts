import { randomBytes, randomUUID } from "node:crypto";
import { PassThrough } from "node:stream";
import { rounded, statusOf } from "./report.ts";
import type { Fault } from "./state.ts";
import type { CallOptions, FunctionError, Reply, Report } from "./types.ts";

/** An event on its way through the sandbox, and the caller who waits for its answer. */
export interface Invocation extends CallOptions {
  requestId: string;
  invocationId: string;
  traceId: string;
  payload: Buffer;
  /** In epoch milliseconds. Set when its turn comes. */
  deadlineMs: number;
  reply: Promise<Reply>;
  /** By `performance.now()`. */
  answerStartedAt?: number;
  answeredAt?: number;
  producedBytes: number;
  /** If the answer was an error, the type that Lambda records for it. */
  errorType?: string;
  /** Starts the answer, and gives the stream for its body. */
  begin(contentType: string, streamed: boolean): PassThrough;
  /** Ends the answer. With an error and no `begin`, the error is the whole of it. */
  finish(error?: Reply["error"], errorType?: string): void;
}

/** Decides when each invocation runs, and when an environment is started or replaced. */
export interface Scheduler {
  serve(invocation: Invocation): Promise<Report>;
  /** Lets the invocations finish, and runs Lambda's shutdown. */
  stop(): Promise<void>;
}

export function createInvocation(payload: Buffer, options: CallOptions): Invocation {
  const body = new PassThrough();
  const reply: Reply = { contentType: "application/json", streamed: false, body, error: null };
  let deliver: (reply: Reply) => void;
  const seconds = Math.floor(Date.now() / 1000).toString(16);
  const hex = (bytes: number): string => randomBytes(bytes).toString("hex");

  const invocation: Invocation = {
    ...options,
    requestId: options.requestId ?? randomUUID(),
    invocationId: randomUUID(),
    traceId: `Root=1-${seconds}-${hex(12)};Parent=${hex(8)};Sampled=0`,
    payload,
    deadlineMs: 0,
    producedBytes: 0,
    reply: new Promise((resolve) => (deliver = resolve)),
    begin(contentType, streamed) {
      invocation.answerStartedAt = performance.now();
      deliver(Object.assign(reply, { contentType, streamed }));
      return body;
    },
    finish(error = null, errorType = error?.errorType) {
      if (invocation.answeredAt !== undefined) return;
      reply.error = error;
      invocation.errorType = errorType;
      if (invocation.answerStartedAt === undefined)
        invocation.begin("application/json", false).write(error?.payload ?? "");
      invocation.answeredAt = performance.now();
      body.end();
    },
  };
  return invocation;
}

/** Ends an invocation now. A caller who has had no answer gets the fault. */
export function conclude(
  invocation: Invocation,
  fault: Fault | undefined,
  startedAt: number,
): Report {
  const endedAt = performance.now();
  const error =
    fault &&
    (fault.posted ??
      platformError({
        ...fault,
        errorMessage: `RequestId: ${invocation.requestId} Error: ${fault.errorMessage}`,
      }));
  invocation.finish(error);
  return {
    status: statusOf(fault),
    fault: error && { errorType: fault.errorType, errorMessage: error.errorMessage },
    durationMs: rounded(endedAt - startedAt),
    responseMs: rounded(Math.min(endedAt, invocation.answeredAt ?? endedAt) - startedAt),
    initDurationMs: undefined,
    extensions: [],
  };
}

/** An error that Lambda itself gives the caller. */
export function platformError({
  errorType,
  errorMessage,
}: FunctionError): NonNullable<Reply["error"]> {
  return {
    errorType,
    errorMessage,
    payload: Buffer.from(JSON.stringify({ errorType, errorMessage })),
  };
}

/** An error that the runtime posted. Its body reaches the caller untouched, JSON or not. */
export function postedError(payload: Buffer, typeHeader: unknown): NonNullable<Reply["error"]> {
  let fields: Partial<FunctionError> = {};
  try {
    fields = Object(JSON.parse(payload.toString()));
  } catch {
    // Then the text itself is the message.
  }
  return {
    errorType: String(fields.errorType ?? platformErrorType(typeHeader)),
    errorMessage: String(fields.errorMessage ?? payload),
    payload,
  };
}

/** The type header as Lambda keeps it. */
export function platformErrorType(header: unknown): string {
  const given = String(header ?? "");
  if (/(Runtime|Function)\.[A-Z][a-zA-Z]+/.test(given)) return given;
  return given.startsWith("Function.") ? "Function.Unknown" : "Runtime.Unknown";
}
