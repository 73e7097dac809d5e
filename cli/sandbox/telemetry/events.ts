export interface TelemetryEvent {
  time: string;
  type: string;
  record: unknown;
}

export type Category = "platform" | "function" | "extension";

export interface Schema {
  api: "telemetry" | "logs";
  schemaVersion: string;
}

export function categoryOf({ type }: TelemetryEvent): Category {
  return type.split(".")[0] as Category;
}

const LOGS_API_ONLY = ["platform.end", "platform.fault", "platform.logsSubscription"];

/** For each platform event that the Logs API has too, the fields that it keeps. */
const LOGS_API_FIELDS: Record<string, string[] | undefined> = {
  "platform.start": ["requestId", "version"],
  "platform.runtimeDone": ["requestId", "status"],
  "platform.report": ["requestId", "metrics", "tracing"],
  "platform.extension": ["name", "state", "events"],
  "platform.logsDropped": ["reason", "droppedRecords", "droppedBytes"],
};

/** An event as one API and schema version shows it, or `undefined` if it does not. */
export function inSchema(
  event: TelemetryEvent,
  { api, schemaVersion }: Schema,
  jsonLogs: boolean,
): TelemetryEvent | undefined {
  if (categoryOf(event) !== "platform") {
    const structured = jsonLogs && api === "telemetry" && schemaVersion >= "2022-12-13";
    return structured
      ? { ...event, record: structuredLog(String(event.record), event.time) }
      : event;
  }
  if (LOGS_API_ONLY.includes(event.type)) return api === "logs" ? event : undefined;
  if (api === "telemetry") return event;

  const fields = LOGS_API_FIELDS[event.type];
  if (!fields || (event.type === "platform.runtimeDone" && schemaVersion < "2021-03-18"))
    return undefined;
  return {
    ...event,
    record: Object.fromEntries(fields.map((name) => [name, Object(event.record)[name]])),
  };
}

/** A line in the JSON log format. One that is not a JSON object counts as INFO. */
export function structuredLog(line: string, timestamp: string): Record<string, unknown> {
  try {
    if (line.startsWith("{")) return JSON.parse(line);
  } catch {
    // It only looked like JSON.
  }
  return { timestamp, level: "INFO", message: line };
}
