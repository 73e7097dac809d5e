import { inspect } from "node:util";
import { CheckFailed } from "../artifact/check-failed.ts";
import type { Finding } from "../artifact/finding.ts";
import { asUserError, errorCode, type Problem } from "../errors.ts";
import { type ActionsReport, annotate, inert, reportToActions } from "./actions.ts";
import { formatFindings, groupByCause } from "./findings.ts";
import { cyan, dim, red } from "./style.ts";

/** A command's result, rendered for programs and for people. */
export interface Outcome {
  json: object;
  text: string;
  /** The command that the user is likely to want next. */
  next?: string;
  /** What went wrong with parts of the work. The same cause is shown once. */
  errors?: Problem[];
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
  annotate(groupByCause([...warnings, ...findings]));
  reportToActions(actions);
  if (flags.json) printJson(json);
  else if (text) console.log(inert(text));
  for (const error of new Map(errors.map((error) => [error.message, error])).values()) {
    printProblem(error, flags);
  }
  if (next && !flags.json) console.error(`\n${dim("Next:")} ${cyan(next)}`);
}

export function printError(thrown: unknown, flags: OutputFlags): void {
  const error = asUserError(thrown);
  const findings = error instanceof CheckFailed ? error.findings : undefined;
  if (findings)
    console.error(
      inert(`${formatFindings(findings)}
`),
    );
  annotate(groupByCause(findings ?? []));
  const message = error instanceof CheckFailed ? error.summary : error.message;
  printProblem({ code: error.code, message, fix: error.fix, cause: error }, flags);
  // `--json` has room for one error.
  if (flags.json) printJson({ error, findings });
  for (const other of error.others ?? []) printError(other, { verbose: flags.verbose });
}

function printProblem(
  { code, message, fix, cause }: Problem & { cause?: unknown },
  flags: OutputFlags,
): void {
  console.error(inert(`${red("error:")} ${message}`));
  if (fix) console.error(inert(`  ${cyan("fix:")} ${fix}`));
  if (flags.verbose || code === "internal")
    console.error(`
${dim(inspect(cause))}`);
}

export function printInterrupted(): void {
  console.error("\nInterrupted. It is safe to run the command again.");
}

function printJson(value: object): void {
  console.log(JSON.stringify(value, null, 2));
}

/** A reader that has seen enough, such as `head`, must not stop a build or a publish half way. */
export function ignoreClosedPipes(): void {
  for (const stream of [process.stdout, process.stderr]) {
    stream.on("error", (error) => {
      if (errorCode(error) !== "EPIPE") throw error;
    });
  }
}
