import { errorCode, errorMessage } from "../../errors.ts";

/** What is kept of an error from the SDK or the network. It is safe to print in full. */
export interface RedactedError extends Error {
  code?: string;
  status?: number;
  requestId?: string;
  retryAfterSeconds?: number;
  /** The SDK has just corrected its clock from the reply. */
  clockCorrected?: boolean;
}

/** A shorter value is no secret, and hiding it would garble the words that contain it. */
const SHORTEST_SECRET = 4;

/**
 * AWS's errors quote what was sent: the signed headers with the session token, or all of a
 * function's variables. So only the first line is kept, without anything that was quoted.
 */
export function redact(text: string, secrets: readonly string[]): string {
  const hidden = secrets
    .filter(({ length }) => length >= SHORTEST_SECRET)
    .flatMap((secret) => [secret, JSON.stringify(secret).slice(1, -1), encodeURIComponent(secret)])
    .sort((a, b) => b.length - a.length)
    .reduce((rest, secret) => rest.replaceAll(secret, "…"), text);
  return (hidden.split("\n")[0] ?? "")
    .replace(/\{.*/, "…")
    .replace(/(x-amz-security-token\s*[:=]\s*)\S+/gi, "$1…")
    .replace(/(\w+:\/\/)[^\s/]*@/g, "$1…@")
    .replace(/(\w+:\/\/[^\s?]*)\?\S*/g, "$1?…");
}

export function redactedError(error: unknown, secrets: readonly string[]): RedactedError {
  const { name = "Error", $metadata = {}, retryAfterSeconds } = Object(error);
  // A parser's message quotes part of the reply.
  const text = name === "SyntaxError" ? "the reply could not be parsed" : errorMessage(error);
  const message = redact(text || errorCode(error) || name, secrets);
  const details = Object.entries({
    code: errorCode(error),
    status: $metadata.httpStatusCode,
    requestId: $metadata.requestId,
    retryAfterSeconds: Number(retryAfterSeconds) || undefined,
    clockCorrected: $metadata.clockSkewCorrected,
  }).filter(([, value]) => value !== undefined);
  return Object.assign(new Error(message), { name }, Object.fromEntries(details));
}
