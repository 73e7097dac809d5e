import { Command, CommanderError } from "commander";
import { COMMANDS, GLOBAL_OPTIONS } from "./commands/index.ts";
import type { CommandSpec } from "./commands/spec.ts";
import { UsageError } from "./errors.ts";
import { version } from "./installation.ts";
import { printOutcome } from "./ui/output.ts";
import { createReporter } from "./ui/progress.ts";

export async function runProgram(args: string[]): Promise<void> {
  const program = new Command("layerkit")
    .description("Scaffold, cross-build and publish AWS Lambda layers.")
    .version(version)
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({ outputError() {} })
    .exitOverride();
  for (const option of GLOBAL_OPTIONS) program.addOption(option);
  addExamples(program, ["new extension hello", "build --arch arm64", "publish --region eu-west-1"]);
  for (const spec of COMMANDS) addCommand(program, spec);

  try {
    await program.parseAsync(args.length > 0 ? args : ["--help"], { from: "user" });
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    if (error.exitCode !== 0) throw usageError(error, args);
  }
}

function addCommand(program: Command, spec: CommandSpec): void {
  const command = program.command(spec.name).description(spec.summary);
  for (const [name, help] of Object.entries(spec.arguments ?? {})) command.argument(name, help);
  for (const option of spec.options ?? []) command.addOption(option);
  addExamples(command, spec.examples);
  command.action(async () => {
    const [flags, output] = [command.opts() as never, program.opts()];
    const { run } = await spec.load();
    const outcome = await run({ args: command.args, flags, output, reporter: createReporter() });
    if (outcome) printOutcome(outcome, output);
    if (outcome?.failed) process.exitCode = 1;
  });
}

function addExamples(command: Command, examples: readonly string[]): void {
  const lines = examples.map((example) => `  layerkit ${example}`);
  command.addHelpText("after", `\nExamples:\n${lines.join("\n")}`);
}

function usageError({ code, message }: CommanderError, args: string[]): UsageError {
  const command = COMMANDS.find(({ name }) => args.includes(name));
  const help = `See: layerkit ${command ? `${command.name} ` : ""}--help`;
  if (code === "commander.help") return new UsageError("usage", "No command was given.", help);
  const [, problem = message, guess] = /^error: (.*?)(?:\n\((.*)\))?$/s.exec(message) ?? [];
  return new UsageError("usage", problem, guess ?? help);
}
