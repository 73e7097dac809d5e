import type { Bind } from "../host/namespace.ts";

/** What stands in for one of Lambda's managed runtimes. Its paths are as on Lambda. */
export interface Interpreter {
  binds: Bind[];
  /** Executable scripts to write, by path. */
  scripts?: Record<string, string>;
  command: string[];
}
