import type { Option } from "commander";
import type { Reporter } from "../reporter.ts";
import type { Outcome, OutputFlags } from "../ui/output.ts";

/** A command's interface. Its code is loaded only when it runs, which keeps start-up short. */
export interface CommandSpec {
  name: string;
  summary: string;
  arguments?: Record<string, string>;
  options?: Option[];
  examples: string[];
  load(): Promise<{ run: Run<never> }>;
}

/** A parsed command line. The flags are the library's options, which `api/` checks. */
export interface Given<Flags> {
  args: string[];
  flags: Flags;
  output: OutputFlags;
  reporter: Reporter;
}

export type Run<Flags> = (given: Given<Flags>) => Promise<Outcome | undefined>;

/** The options of a command whose arguments are layers. */
export function optionsOf<Flags>({ args, flags, reporter }: Given<Flags>): Flags {
  return { ...flags, layers: args.length > 0 ? args : undefined, reporter };
}
