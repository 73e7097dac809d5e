#!/usr/bin/env node
import { onExit } from "signal-exit";
import { asUserError } from "./errors.ts";
import { runProgram } from "./program.ts";
import { ignoreClosedPipes, printError, printInterrupted } from "./ui/output.ts";

const args = process.argv.slice(2);

ignoreClosedPipes();
onExit((_status, signal) => {
  if (signal === "SIGINT") printInterrupted();
});

try {
  await runProgram(args);
} catch (error) {
  // Read off the arguments, since parsing them may be what failed.
  printError(error, { json: args.includes("--json"), verbose: args.includes("--verbose") });
  process.exitCode = asUserError(error).exitCode;
}
