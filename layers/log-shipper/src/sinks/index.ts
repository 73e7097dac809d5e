import { firehose } from "./firehose.ts";
import { openObserve } from "./openobserve.ts";
import { otlp } from "./otlp.ts";
import { s3 } from "./s3.ts";
import type { Sink } from "./sink.ts";

/** Each gives a sink if its variables are set, and throws if they are wrong. */
const SINKS = [openObserve, otlp, s3, firehose];

export function configuredSinks(): Sink[] {
  return SINKS.flatMap((configure) => configure() ?? []);
}
