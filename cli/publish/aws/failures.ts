import { UserError } from "../../errors.ts";
import type { RedactedError } from "./redact.ts";

const UNTRUSTED_CERTIFICATE = /CERT|LEAF_SIGNATURE/;

/** A call that AWS refused or never answered. */
class AwsError extends UserError {
  declare cause: RedactedError;
}

function causeOf(error: unknown): RedactedError | undefined {
  return error instanceof AwsError ? error.cause : undefined;
}

export function statusOf(error: unknown): number | undefined {
  return causeOf(error)?.status;
}

export function isThrottled(error: unknown): boolean {
  return error instanceof AwsError && error.code === "throttled";
}

/** Whether the call may have taken effect: there was no reply, a broken one, or a server error. */
export function isUnclear(error: unknown): boolean {
  return error instanceof AwsError && isUnclearCause(error.cause);
}

function isUnclearCause({ status, name }: RedactedError): boolean {
  // S3 gives status 400 for an upload that went quiet.
  if (name === "RequestTimeout") return true;
  return status === undefined || status < 300 || status === 408 || status >= 500;
}

/** Whether the SDK's own error arose before there was a connection, so that nothing was sent. */
export function neverConnected(error: unknown): boolean {
  if (error instanceof AggregateError) return error.errors.every(neverConnected);
  const { syscall, code = "", message = "" } = Object(error);
  return (
    syscall === "connect" ||
    syscall === "getaddrinfo" ||
    UNTRUSTED_CERTIFICATE.test(code) ||
    /did not establish a connection|before secure TLS connection|before receiving CONNECT/.test(
      message,
    )
  );
}

/** The signature's time was too far from AWS's: the clock is wrong, or the upload was slow. */
export function isSignatureLate(error: unknown): boolean {
  return error instanceof AwsError && error.code === "signature-expired";
}

/** The SDK sets its clock by each reply, so the next signature may be accepted. */
export function needsNewSignature(error: unknown): boolean {
  // S3's refusal of a HEAD has no body that could name the reason.
  return isSignatureLate(error) || (statusOf(error) === 403 && !!causeOf(error)?.clockCorrected);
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
const LATE_SIGNATURE = /RequestTimeTooSkewed|RequestExpired|Signature (expired|not yet current)/;
const RUN_AGAIN = "Run the command again; it does only what is missing.";

/** The SDK's error as a line of cause and a line of fix. */
export function explain(cause: RedactedError, action: string, region: string): UserError {
  const { name, status, message, code = "" } = cause;
  const as = (code: string, message: string, fix: string): AwsError =>
    new AwsError(code, message, fix, { cause });

  if (LATE_SIGNATURE.test(`${name} ${message}`)) {
    return as(
      "signature-expired",
      `${action} reached ${region} too long after it was signed: ${message}`,
      "Set this machine's clock.",
    );
  }
  if (BAD_CREDENTIALS.test(name)) {
    return as(
      "bad-credentials",
      `AWS did not accept the credentials: ${message}`,
      "Renew them, and check that the account has this region enabled.",
    );
  }
  if (status === 407) {
    return as(
      "bad-proxy",
      "The proxy asks for a name and a password, or did not accept them.",
      "Put them in HTTPS_PROXY, as in http://name:password@proxy.example.com:3128.",
    );
  }
  if (status === 403) {
    const owner = action.startsWith("s3:") ? " Check who owns the bucket, too." : "";
    return as(
      "access-denied",
      `${action} was denied: ${message}`,
      `Allow ${action} in the IAM policy of this role or user.${owner}`,
    );
  }
  if (status === 429 || /Throttl|SlowDown/.test(name))
    return as("throttled", `AWS kept throttling ${action}.`, RUN_AGAIN);
  if (name === "CodeStorageExceededException") {
    return as(
      "storage-full",
      `The region's code storage is full: ${message}`,
      "Delete old layer or function versions.",
    );
  }
  if (name === "NoSuchBucket" || status === 301) {
    return as(
      "bad-bucket",
      `The bucket cannot be used: ${message}`,
      "Name a bucket that exists in the layer's region; {region} stands for it.",
    );
  }
  if (status === undefined) {
    return as(
      "unreachable",
      `${action} got no answer from ${region}: ${message}`,
      UNTRUSTED_CERTIFICATE.test(code)
        ? "If a proxy inspects your traffic, name its certificate in AWS_CA_BUNDLE."
        : "Check the network, HTTPS_PROXY and AWS_ENDPOINT_URL. Running again is safe. If the region is down, --skip-region leaves it out.",
    );
  }
  return isUnclearCause(cause)
    ? as("aws-error", `${action} failed with status ${status}: ${message}`, RUN_AGAIN)
    : as("refused", `AWS refused ${action}: ${message}`, "Correct that and run the command again.");
}
