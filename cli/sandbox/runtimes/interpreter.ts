import type { Bind } from "../host/namespace.ts";

/** What stands in for one of Lambda's managed runtimes. Its paths are as on Lambda. */
export interface Interpreter {
  binds: Bind[];
  /** Its program, and then its native modules. They get the libraries that they link to. */
  binaries?: Bind[];
  /** Small files to write as executables, by path. */
  scripts?: Record<string, string>;
  command: string[];
  /** Set if it is another version, or for another CPU, than the runtime's. It says why. */
  inexact?: string;
  /** Gets each line of the runtime's output, and may give its cause in plain words. */
  explain?(line: string): string | undefined;
}
