import { statSync } from "node:fs";
import { resolve } from "node:path";
import { asUserError, UsageError, UserError } from "../errors.ts";
import { type Reporter, silentReporter } from "../reporter.ts";
import { type CommonOptions, type Parsed, parseOptions, type Shapes } from "./options.ts";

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
      return plain(await run(options, context)) as Result;
    } catch (error) {
      throw asUserError(error);
    }
  };
}

function existingFolder(given = "."): string {
  const folder = resolve(given);
  if (statSync(folder, { throwIfNoEntry: false })?.isDirectory()) return folder;
  throw new UsageError("missing-file", `${folder} is not a folder.`, "Correct the option cwd.");
}

/** Bound, since the caller's may be an instance of a class. */
function completed(given: Partial<Reporter> = {}): Reporter {
  return {
    step: given.step?.bind(given) ?? silentReporter.step,
    note: given.note?.bind(given) ?? silentReporter.note,
    warn: given.warn?.bind(given) ?? silentReporter.warn,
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
