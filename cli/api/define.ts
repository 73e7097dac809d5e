import { existsSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { asUserError, UsageError, UserError } from "../errors.ts";
import type { Reporter, ReporterOption } from "../reporter.ts";
import { displayingPathsFrom } from "../system/paths.ts";
import { type CommonOptions, type Parsed, parseOptions, type Shapes, usage } from "./options.ts";

export interface Context {
  /** An absolute path. */
  cwd: string;
  reporter: Reporter;
}

/**
 * Makes a function of the library. It refuses options that do not fit `shapes`, returns plain data,
 * and throws only errors that have a code and a fix.
 */
export function defineApi<Options extends CommonOptions, Result>(
  shapes: Shapes<Options>,
  run: (options: Parsed<Options>, context: Context) => Promise<Result>,
): (options?: Options) => Promise<Result> {
  return async (given = {} as Options) => {
    try {
      const options = parseOptions(given, shapes);
      const context = { cwd: existingFolder(given.cwd), reporter: completed(given.reporter) };
      return plain(await displayingPathsFrom(context.cwd, () => run(options, context))) as Result;
    } catch (error) {
      throw asUserError(error);
    }
  };
}

function existingFolder(given = "."): string {
  const folder = resolve(given);
  if (existsSync(folder) && statSync(folder).isDirectory()) return folder;
  throw new UsageError("missing-file", `${folder} is not a folder.`, "Correct the option cwd.");
}

/** Fills in what the caller's reporter lacks. That may be an instance of a class, and need `this`. */
function completed(given: ReporterOption = {}): Reporter {
  for (const name of ["step", "note", "warn"] as const) {
    if (given[name] !== undefined && typeof given[name] !== "function")
      throw usage(`The option reporter.${name} is not a function.`, "Give a function.");
  }
  return {
    // The work runs exactly once, even if the caller's `step` only logs the label.
    async step(label, work) {
      let running: ReturnType<typeof work> | undefined;
      const start = (status: (detail: string) => void = () => {}) => (running ??= work(status));
      await given.step?.(label, start);
      return start();
    },
    note: (message) => given.note?.(message),
    warn: (message) => given.warn?.(message),
  };
}

/** The value as it would be after JSON, but with its functions, such as a server's `stop`. */
function plain(value: unknown): unknown {
  if (value instanceof UserError) return value.toJSON();
  if (Array.isArray(value)) return value.map(plain);
  if (typeof value !== "object" || value === null) return value;
  const defined = Object.entries(value).filter(([, each]) => each !== undefined);
  return Object.fromEntries(defined.map(([key, each]) => [key, plain(each)]));
}
