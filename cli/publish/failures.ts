import { errorCode, errorMessage, UserError } from "../errors.ts";

/** A call that AWS refused or never answered. `cause` is the SDK's own error. */
class AwsError extends UserError {}

function original(error: unknown): { name?: string; $metadata?: { httpStatusCode?: number } } {
  return Object(error instanceof AwsError ? error.cause : error);
}

export function statusOf(error: unknown): number | undefined {
  return original(error).$metadata?.httpStatusCode;
}

export function isThrottled(error: unknown): boolean {
  return statusOf(error) === 429 || /Throttl|SlowDown/.test(original(error).name ?? "");
}

/** Whether the call may have taken effect: there was no reply, a broken one, or a server error. */
export function isUnclear(error: unknown): boolean {
  if (error instanceof UserError && !(error instanceof AwsError)) return false;
  const status = statusOf(error);
  return status === undefined || status < 300 || status === 408 || status >= 500;
}

/** Gives `undefined` where AWS answers with one of `statuses`. */
export function ignoreStatus<T>(statuses: number[], call: Promise<T>): Promise<T | undefined> {
  return call.catch((error) => {
    if (statuses.includes(statusOf(error) ?? 0)) return undefined;
    throw error;
  });
}

const BAD_CREDENTIALS =
  /^(UnrecognizedClient|InvalidSignature|ExpiredToken|InvalidClientTokenId|InvalidAccessKeyId|SignatureDoesNotMatch|InvalidToken)/;

/** The SDK's error as a line of cause and a line of fix. */
export function explain(cause: unknown, action: string): UserError {
  if (cause instanceof UserError) return cause;
  const name = original(cause).name ?? "";
  const status = statusOf(cause);
  const detail = (errorMessage(cause) || errorCode(cause) || name).split("\n")[0];
  const as = (code: string, message: string, fix: string): AwsError =>
    new AwsError(code, message, fix, { cause });

  if (BAD_CREDENTIALS.test(name)) {
    return as(
      "bad-credentials",
      `AWS did not accept the credentials: ${detail}`,
      "Renew them, and check that the account has this region enabled.",
    );
  }
  if (status === 403) {
    return as(
      "access-denied",
      `${action} was denied: ${detail}`,
      `Allow ${action} in the IAM policy of this role or user.`,
    );
  }
  if (isThrottled(cause)) {
    return as(
      "throttled",
      `AWS kept throttling ${action}.`,
      "Run the command again; it does only what is missing.",
    );
  }
  if (name === "CodeStorageExceededException") {
    return as(
      "storage-full",
      `The region's code storage is full: ${detail}`,
      "Delete old layer or function versions.",
    );
  }
  if (name === "NoSuchBucket" || status === 301) {
    return as(
      "bad-bucket",
      `The bucket cannot be used: ${detail}`,
      "Name a bucket that exists in the layer's region; {region} stands for it.",
    );
  }
  if (status === undefined) {
    return as(
      "unreachable",
      `${action} got no answer: ${detail}`,
      "Check the network, the region and AWS_ENDPOINT_URL. Running again is safe.",
    );
  }
  return isUnclear(cause)
    ? as(
        "aws-error",
        `${action} failed with status ${status}: ${detail}`,
        "Run the command again; it does only what is missing.",
      )
    : as("refused", `AWS refused ${action}: ${detail}`, "Correct that and run the command again.");
}
