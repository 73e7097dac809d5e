import type { Option } from "commander";
import type { Reporter } from "../reporter.ts";
import type { Outcome } from "../ui/output.ts";

/** A command's interface. Its code is loaded only when it runs, which keeps start-up short. */
export interface CommandSpec {
  name: string;
  summary: string;
  arguments?: Record<string, string>;
  options?: Option[];
  examples: string[];
  load(): Promise<{
    run(args: string[], flags: never, reporter: Reporter): Promise<Outcome | undefined>;
  }>;
}
