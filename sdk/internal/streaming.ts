// What AWS's Node runtime and ours agree on, so that a streaming handler runs on either.

/** Marks a handler that takes `(event, responseStream, context)`. */
export const STREAMING = Symbol.for("aws.lambda.runtime.handler.streaming");
export const HIGH_WATER_MARK = Symbol.for("aws.lambda.runtime.handler.streaming.highWaterMark");

export const HTTP_RESPONSE_TYPE = "application/vnd.awslambda.http-integration-response";

export interface ResponseStream extends NodeJS.WritableStream {
  /** Allowed until the first write. */
  setContentType(contentType: string): void;
  destroy(error?: Error): unknown;
}

/** What a streamed HTTP response starts with: its status and headers as JSON, then eight NULs. */
export function httpPrelude(metadata: object): Buffer {
  return Buffer.concat([Buffer.from(JSON.stringify(metadata)), Buffer.alloc(8)]);
}
