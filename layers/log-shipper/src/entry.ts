import type { TelemetryEvent } from "layerkit/extension";

const PREFIX = "log-shipper: ";
/** Where Lambda's text formats put the request id: among the first fields, between tabs. */
const ID_IN_TEXT = /^(?:[^\t]*\t){1,2}([\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12})\t/;

/** One record to ship. */
export interface Entry {
  time: string;
  type: string;
  record: unknown;
  requestId?: string;
}

export function say(message: string): void {
  console.error(PREFIX + message.replace(/\s+/g, " "));
}

/** Shipping what we say about shipping would feed on itself. */
export function isOurOwn({ type, record }: TelemetryEvent): boolean {
  return type === "extension" && String(Object(record).message ?? record).startsWith(PREFIX);
}

export function ownEntry(type: string, record: object): Entry {
  return { time: new Date().toISOString(), type: `log-shipper.${type}`, record };
}

/**
 * Returns a function that gives each event its request id. A plain line has none, and may arrive
 * during a later invocation; so it gets the id of the last start before it in the stream.
 */
export function attributor(): (event: TelemetryEvent) => Entry {
  const overlapping = process.env.AWS_LAMBDA_INITIALIZATION_TYPE === "lambda-managed-instances";
  let current: string | undefined;
  return ({ time, type, record }) => {
    if (type === "platform.start" && !overlapping) current = record.requestId;
    const own =
      typeof record === "string" ? ID_IN_TEXT.exec(record)?.[1] : Object(record).requestId;
    return {
      time,
      type,
      record,
      requestId: typeof own === "string" && own !== "-" ? own : current,
    };
  };
}

export function microseconds({ time }: Entry): number {
  return (Date.parse(time) || Date.now()) * 1000;
}
