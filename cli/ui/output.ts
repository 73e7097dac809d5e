import { inspect } from "node:util";
import { CheckFailed } from "../check/failed.ts";
import type { Finding } from "../check/finding.ts";
import { asUserError, errorMessage, type UserError } from "../errors.ts";
import { type ActionsReport, annotate, inert, reportToActions } from "./actions.ts";
import { formatFindings } from "./findings.ts";
import { cyan, dim, red } from "./style.ts";

/** What a command comes to: one result, with a rendering for programs and one for people. */
export interface Outcome {
  json: object;
  text: string;
  /** The command that the user is likely to want next. */
  next?: string;
  /** What went wrong with parts of the work. The same cause is shown once. */
  errors?: UserError[];
  /** Warnings from the checks, shown on stderr before the result. */
  warnings?: readonly Finding[];
  /** Findings that are part of `text`. */
  findings?: readonly Finding[];
  actions?: ActionsReport;
  /** Some of the work failed, and the exit status is 1. */
  failed?: boolean;
}

export interface OutputFlags {
  json?: boolean;
  verbose?: boolean;
}

export function printOutcome(
  { json, text, next, errors = [], warnings = [], findings = [], actions = {} }: Outcome,
  flags: OutputFlags,
): void {
  if (warnings.length > 0) console.error(inert(`${formatFindings(warnings)}\n`));
  annotate([...warnings, ...findings]);
  reportToActions(actions);
  if (flags.json) printJson(json);
  else if (text) console.log(inert(text));
  for (const error of new Map(errors.map((error) => [error.message, error])).values()) {
    printError(error, { verbose: flags.verbose });
  }
  if (next && !flags.json) console.error(`\n${dim("Next:")} ${cyan(next)}`);
}

export function printError(error: unknown, flags: OutputFlags): void {
  if (error instanceof AggregateError) {
    // Both architectures of a layer mostly fail alike. `--json` has room for one error.
    const distinct = new Map(error.errors.map((each) => [errorMessage(each), each]));
    for (const [index, each] of [...distinct.values()].entries())
      printError(each, { ...flags, json: flags.json && index === 0 });
    return;
  }
  const expected = asUserError(error);
  const { code, message, fix } = expected ?? {
    code: "internal",
    message: errorMessage(error),
    fix: "This is a bug in layerkit. Please report it with the trace below.",
  };
  const findings = error instanceof CheckFailed ? error.findings : undefined;
  if (findings) console.error(inert(`${formatFindings(findings)}\n`));
  annotate(findings ?? []);
  console.error(
    inert(`${red("error:")} ${error instanceof CheckFailed ? error.summary : message}`),
  );
  if (fix) console.error(inert(`  ${cyan("fix:")} ${fix}`));
  if (flags.verbose || !expected) console.error(`\n${dim(inspect(error))}`);
  if (flags.json) printJson({ error: { code, message, fix }, findings });
}

export function printInterrupted(): void {
  console.error("\nInterrupted. It is safe to run the command again.");
}

function printJson(value: object): void {
  console.log(JSON.stringify(value, null, 2));
}
