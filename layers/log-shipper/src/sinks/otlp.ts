import { gzipSync } from "node:zlib";
import { type Entry, microseconds } from "../entry.ts";
import { ConfigInvalid, endpoint, number, oneOf, pairs, text } from "../variables.ts";
import { deliver, type Sink } from "./sink.ts";

const SEVERITIES: Record<string, number> = {
  TRACE: 1,
  DEBUG: 5,
  INFO: 9,
  WARN: 13,
  WARNING: 13,
  ERROR: 17,
  FATAL: 21,
  CRITICAL: 21,
};
const RETRYABLE = [429, 502, 503, 504];
const MAX_DEPTH = 16;

/** The variable for logs alone, and then the general one. */
const names = (setting: string): [string, string] => [
  `OTEL_EXPORTER_OTLP_LOGS_${setting}`,
  `OTEL_EXPORTER_OTLP_${setting}`,
];

export function otlp(): Sink | undefined {
  if (text("OTEL_LOGS_EXPORTER") === "none") return undefined;
  const [own, general] = names("ENDPOINT");
  const url = text(own) ? endpoint(own) : text(general) && `${endpoint(general)}/v1/logs`;
  if (!url) return undefined;
  // A receiver of http/protobuf takes JSON at the same address.
  oneOf(names("PROTOCOL"), ["http/json", "http/protobuf"]);
  const gzip = oneOf(names("COMPRESSION"), ["none", "gzip"]) === "gzip";
  const headers = {
    ...Object.fromEntries(names("HEADERS").toReversed().flatMap(headersIn)),
    "content-type": "application/json",
    ...(gzip && { "content-encoding": "gzip" }),
  };
  const resource = JSON.stringify({ attributes: attributes(describeFunction()) });

  return {
    name: "OTLP",
    limits: { lines: 10_000, bytes: 2 << 20 },
    timeoutMs: number(names("TIMEOUT"), 0) || undefined,
    encode: (entry) => JSON.stringify(logRecord(entry)),
    async send({ lines }, signal) {
      const json = `{"resourceLogs":[{"resource":${resource},"scopeLogs":[{"scope":{"name":"log-shipper"},"logRecords":[${lines.join(",")}]}]}]}`;
      const request = new Request(url, {
        method: "POST",
        headers,
        body: gzip ? gzipSync(json) : json,
      });
      const reply = await deliver<{ partialSuccess: { rejectedLogRecords?: string } }>(
        request,
        signal,
        (status) => !RETRYABLE.includes(status),
      );
      return { rejected: Number(reply.partialSuccess?.rejectedLogRecords ?? 0) };
    },
  };
}

function headersIn(variable: string): [string, string][] {
  return pairs(variable).map(([name, value]) => {
    if (/^[ -~]*$/.test(value)) return [name.toLowerCase(), value];
    throw new ConfigInvalid(`${variable} holds a character that a header cannot.`);
  });
}

function describeFunction(): Record<string, unknown> {
  const { env } = process;
  const serviceName = text("OTEL_SERVICE_NAME");
  return {
    "service.name": env.AWS_LAMBDA_FUNCTION_NAME,
    "cloud.provider": "aws",
    "cloud.region": env.AWS_REGION,
    "faas.name": env.AWS_LAMBDA_FUNCTION_NAME,
    "faas.version": env.AWS_LAMBDA_FUNCTION_VERSION,
    ...Object.fromEntries(pairs("OTEL_RESOURCE_ATTRIBUTES")),
    ...(serviceName && { "service.name": serviceName }),
  };
}

function logRecord(entry: Entry): object {
  const { type, record, requestId } = entry;
  const level =
    typeof record === "string"
      ? /^(?:\[(\w+)\]|[^\t]*\t[^\t]*\t(\w+)\t)/.exec(record)?.slice(1).join("")
      : Object(record).level;
  const severityText = String(level).toUpperCase();
  const severityNumber = SEVERITIES[severityText];
  return {
    timeUnixNano: `${microseconds(entry)}000`,
    observedTimeUnixNano: `${Date.now()}000000`,
    ...(severityNumber && { severityNumber, severityText }),
    body: anyValue(record, 0),
    attributes: attributes({ type, "faas.invocation_id": requestId }),
  };
}

function attributes(values: object, depth = 0): object[] {
  return Object.entries(values).flatMap(([key, value]) =>
    value === undefined ? [] : [{ key, value: anyValue(value, depth) }],
  );
}

function anyValue(value: unknown, depth: number): object {
  if (value === null) return {};
  if (typeof value === "string") return { stringValue: value };
  if (typeof value === "boolean") return { boolValue: value };
  if (typeof value === "number")
    return Number.isSafeInteger(value) ? { intValue: String(value) } : { doubleValue: value };
  if (depth >= MAX_DEPTH) return { stringValue: JSON.stringify(value) };
  if (Array.isArray(value))
    return { arrayValue: { values: value.map((item) => anyValue(item, depth + 1)) } };
  return { kvlistValue: { values: attributes(Object(value), depth + 1) } };
}
