/** An error as the caller receives it. */
export interface ErrorBody {
  errorType: string;
  errorMessage: string;
  trace: string[];
}

/** An error with one of AWS's own types, such as `Runtime.HandlerNotFound`. */
export function runtimeError(type: string, message: string, cause?: unknown): Error {
  const error = Object.assign(new Error(message), { name: `Runtime.${type}` });
  const frames = (cause instanceof Error && cause.stack) || "";
  error.stack = [`${error.name}: ${message}`, frames].filter(Boolean).join("\n");
  return error;
}

/** Anything can be thrown, and reading it may throw again. */
export function errorBody(thrown: unknown): ErrorBody {
  try {
    if (!(thrown instanceof Error))
      return { errorType: typeof thrown, errorMessage: String(thrown), trace: [] };
    const trace = thrown.stack?.split("\n") ?? [];
    return { errorType: String(thrown.name), errorMessage: String(thrown.message), trace };
  } catch {
    return { errorType: "handled", errorMessage: "The thrown value could not be read.", trace: [] };
  }
}

const MAX_CAUSE_CHARACTERS = 64 * 1024;

/** The error for X-Ray, as JSON in ASCII, since it travels in a header. */
export function xrayCause({ errorType, errorMessage, trace }: ErrorBody): string | undefined {
  const stack = trace.flatMap((frame) => {
    const [, label = "anonymous", path, line] =
      /^\s+at (?:(.+) \()?(.+):(\d+):\d+\)?$/.exec(frame) ?? [];
    return path ? [{ path, line: Number(line), label }] : [];
  });
  const cause = JSON.stringify({
    working_directory: process.env.LAMBDA_TASK_ROOT,
    exceptions: [{ type: errorType, message: errorMessage, stack }],
    paths: [...new Set(stack.map(({ path }) => path))],
  }).replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
  return cause.length <= MAX_CAUSE_CHARACTERS ? cause : undefined;
}
