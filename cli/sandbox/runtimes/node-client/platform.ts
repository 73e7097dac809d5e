import type { Invocation } from "../../../../sdk/runtime/api.ts";
import type { LogError } from "../../../../sdk/runtime/console.ts";
import type { Context } from "../../../../sdk/runtime/context.ts";

/** What both versions of AWS's client do alike. */
export interface Platform {
  logError: LogError;
  reportInitError(error: unknown): Promise<void>;
  /** Asks for events for ever. The next is asked for when `answer` has settled. */
  serve(answer: (invocation: Invocation, context: Context) => Promise<void>): Promise<void>;
}

export function warn(message: string): void {
  // biome-ignore lint/suspicious/noConsole: this runs inside the sandbox, where it is the function's log.
  console.warn(message);
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof Object(value).then === "function";
}

export function nextTurn(): Promise<void> {
  return new Promise((resume) => setImmediate(resume));
}
