import { buffer } from "node:stream/consumers";
import type { Call, FunctionError, Report } from "./types.ts";

export interface InvocationResult extends Omit<Report, "fault"> {
  requestId: string;
  /** The response as text. After a handler's error, the error's JSON. */
  payload: string;
  bytes: Buffer;
  contentType: string;
  streamed: boolean;
  /** The handler's error, or the timeout or crash, even one that came after the response. */
  error: FunctionError | null;
}

/** Waits until the function has answered and every extension has finished. */
export async function resultOf({ requestId, reply, report }: Call): Promise<InvocationResult> {
  const answer = await reply;
  const bytes = await buffer(answer.body);
  const { fault, ...timings } = await report;
  const failure = answer.error ?? fault;
  return {
    requestId,
    payload: bytes.toString(),
    error: failure ? { errorType: failure.errorType, errorMessage: failure.errorMessage } : null,
    ...timings,
    contentType: answer.contentType,
    streamed: answer.streamed,
    bytes,
  };
}
