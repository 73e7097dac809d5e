import { inspect } from "node:util";
import { asUserError, errorMessage, type UserError } from "../errors.ts";
import { cyan, dim, red } from "./style.ts";

/** What a command comes to: one result, with a rendering for programs and one for people. */
export interface Outcome {
  json: object;
  text: string;
  /** The command that the user is likely to want next. */
  next?: string;
  /** What went wrong with parts of the work. The same cause is shown once. */
  errors?: UserError[];
  /** Some of the work failed, and the exit status is 1. */
  failed?: boolean;
}

export interface OutputFlags {
  json?: boolean;
  verbose?: boolean;
}

export function printOutcome({ json, text, next, errors = [] }: Outcome, flags: OutputFlags): void {
  if (flags.json) printJson(json);
  else if (text) console.log(text);
  for (const error of new Map(errors.map((error) => [error.message, error])).values()) {
    printError(error, { verbose: flags.verbose });
  }
  if (next && !flags.json) console.error(`\n${dim("Next:")} ${cyan(next)}`);
}

export function printError(error: unknown, flags: OutputFlags): void {
  const expected = asUserError(error);
  const { code, message, fix } = expected ?? {
    code: "internal",
    message: errorMessage(error),
    fix: "This is a bug in layerkit. Please report it with the trace below.",
  };
  console.error(`${red("error:")} ${message}`);
  if (fix) console.error(`  ${cyan("fix:")} ${fix}`);
  if (flags.verbose || !expected) console.error(`\n${dim(inspect(error))}`);
  if (flags.json) printJson({ error: { code, message, fix } });
}

function printJson(value: object): void {
  console.log(JSON.stringify(value, null, 2));
}
