import { errorBody } from "./errors.ts";
import type { InvokeStore } from "./invoke-store.ts";

const LEVELS = ["TRACE", "DEBUG", "INFO", "WARN", "ERROR", "FATAL"];

export type LogError = (label: string, thrown: unknown) => void;

/** Gives `console` Lambda's formats and levels. Returns the logger for errors that we catch. */
export function patchConsole(store: InvokeStore, env: NodeJS.ProcessEnv): LogError {
  // Managed Instances, where invocations overlap, have no text format.
  const json =
    env.AWS_LAMBDA_LOG_FORMAT?.toUpperCase() === "JSON" || Boolean(env.AWS_LAMBDA_MAX_CONCURRENCY);
  const lowest = LEVELS.indexOf(env.AWS_LAMBDA_LOG_LEVEL?.toUpperCase() ?? "");
  const print = console.log.bind(console);

  function log(level: string, args: unknown[]): void {
    const timestamp = new Date().toISOString();
    const requestId = store.getRequestId();
    if (json) print(jsonLine({ timestamp, level, requestId, tenantId: store.getTenantId() }, args));
    // A line break would start another log record.
    else print(`${timestamp}\t${requestId}\t${level}\t${format(args)}`.replaceAll("\n", "\r"));
  }

  for (const [rank, level] of LEVELS.entries()) {
    const method = (...args: unknown[]): void => log(level, args.length > 0 ? args : [undefined]);
    Object.assign(console, { [level.toLowerCase()]: rank < lowest ? () => {} : method });
  }
  console.log = console.info;

  return (label, thrown) => {
    const { errorType, errorMessage, trace } = errorBody(thrown);
    try {
      const error = thrown instanceof Error ? thrown : new Error(errorMessage);
      if (json) console.error(error);
      else console.error(label, `\t${JSON.stringify(error, errorsAs("stack"))}`);
    } catch {
      console.error(label, `\t${JSON.stringify({ errorType, errorMessage, trace })}`);
    }
  };
}

function format(args: unknown[]): string {
  // Most lines are one string, and then `node:util` need not be loaded.
  if (args.length === 1 && typeof args[0] === "string") return args[0];
  return process.getBuiltinModule("node:util").format(...args);
}

function jsonLine(fields: object, args: unknown[]): string {
  if (args.length === 1) {
    try {
      return JSON.stringify({ ...fields, message: args[0] }, errorsAs("stackTrace"));
    } catch {
      // A cycle or a BigInt: it is logged as text.
    }
  }
  const error = args.find((arg) => arg instanceof Error);
  return JSON.stringify({
    ...fields,
    message: format(args),
    ...(error && describe(error, "stackTrace")),
  });
}

/** AWS names an error by its class in JSON logs, and by its `name` in text logs. */
function describe(error: Error, stackKey: "stack" | "stackTrace"): Record<string, unknown> {
  const errorType = stackKey === "stack" ? error.name : error.constructor.name;
  return { errorType, errorMessage: error.message, [stackKey]: error.stack?.split("\n") ?? [] };
}

function errorsAs(stackKey: "stack" | "stackTrace"): (key: string, value: unknown) => unknown {
  return (_key, value) => {
    if (!(value instanceof Error)) return value;
    // In AWS's order, for the sake of log filters that match on text.
    const { stack, ...fields } = describe(value, stackKey);
    return { ...fields, ...value, ...(stack ? { stack } : {}) };
  };
}
