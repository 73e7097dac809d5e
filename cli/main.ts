#!/usr/bin/env node
import { onExit } from "signal-exit";
import { asUserError, errorCode } from "./errors.ts";
import { runProgram } from "./program.ts";
import { printError, printInterrupted } from "./ui/output.ts";

const args = process.argv.slice(2);

// A reader that has seen enough, such as `head`, must not stop a build or a publish half way.
for (const stream of [process.stdout, process.stderr]) {
  stream.on("error", (error) => {
    if (errorCode(error) !== "EPIPE") throw error;
  });
}

onExit((_status, signal) => {
  if (signal === "SIGINT") printInterrupted();
});

try {
  await runProgram(args);
} catch (error) {
  // Read off the arguments, since parsing them may be what failed.
  printError(error, { json: args.includes("--json"), verbose: args.includes("--verbose") });
  process.exitCode = asUserError(error)?.exitCode ?? 1;
}
