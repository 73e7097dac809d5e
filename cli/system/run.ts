import { execFile } from "node:child_process";
import type { Options } from "execa";
import { UserError } from "../errors.ts";

const MAX_SHOWN_LINES = 30;
/**
 * npm prints pages of usage after some errors. They would hide the cause, as only the last lines
 * are shown.
 */
const NPM_USAGE = /^npm (error|ERR!) (Clean install a project|Usage:)[\s\S]*/m;

export interface RunOptions extends Pick<Options, "cwd" | "shell" | "extendEnv" | "input"> {
  /** A variable set to `undefined` is unset. */
  env?: Record<string, string | undefined>;
  /** How a failure is reported. The end of the program's output is added to the message. */
  failure: { code: string; message: string; fix: string };
  /** How to get the program, if it turns out to be missing. */
  install?: string;
  /** The program's stdout is data, so it is left out of a failure's message. */
  machineOutput?: boolean;
}

/** Runs a program to its end and returns its stdout. */
export async function run(
  program: string,
  args: readonly string[],
  options: RunOptions,
): Promise<string> {
  const { failure, install, machineOutput, ...spawning } = options;
  const { execa } = await import("execa");
  const stdin = spawning.input === undefined ? "ignore" : "pipe";
  const result = await execa(program, args, { ...spawning, stdin, all: true, reject: false });
  if (!result.failed) return String(result.stdout);
  if (result.code === "ENOENT") {
    throw new UserError(
      "missing-tool",
      `${failure.message}: ${program} is not installed.`,
      install ?? `Install ${program}, and put it on the PATH.`,
    );
  }
  const ending = result.signal ?? result.code ?? `exit status ${result.exitCode}`;
  const output = String((machineOutput ? result.stderr : result.all) ?? "")
    .replace(NPM_USAGE, "")
    .trim()
    .split("\n")
    .slice(-MAX_SHOWN_LINES);
  const lines = [`${failure.message} (${ending}).`, ...output.map((line) => `  ${line}`)];
  throw new UserError(failure.code, lines.join("\n").trimEnd(), failure.fix, { cause: result });
}

/**
 * A faster `run`, for a short program without side effects that every build runs. Loading execa
 * took a fifth of a build with nothing to do, so it is used only after a failure, to run the
 * program again and report the error.
 */
export function runQuickly(
  program: string,
  args: readonly string[],
  options: RunOptions & { extendEnv: false },
): Promise<string> {
  const { cwd, env, input } = options;
  return new Promise((resolve) => {
    execFile(program, args, { cwd, env, maxBuffer: Infinity }, (error, stdout) =>
      resolve(error ? run(program, args, options) : stdout),
    )
      .stdin?.on("error", () => {})
      .end(input);
  });
}
