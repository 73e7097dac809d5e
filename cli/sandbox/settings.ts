import type { Architecture } from "../lambda/architectures.ts";
import type { Runtime } from "../lambda/runtimes.ts";
import type { LogLine } from "./types.ts";

/** A TypeScript handler, bundled for the run. */
export interface HandlerBundle {
  /** From the function's folder, as in `src/app.mjs`. */
  path: string;
  code: string;
  /** The files that went into it, apart from installed packages. */
  sources: string[];
}

/** The function that the sandbox runs, with every default filled in. */
export interface Settings {
  /** The layers' zips, in the order that they are merged. */
  zips: string[];
  functionFolder: string;
  functionArn: string;
  handler: string;
  bundle?: HandlerBundle;
  runtime: Runtime;
  architecture: Architecture;
  /** The function's own variables. */
  env: Record<string, string>;
  timeoutMs: number;
  initTimeoutMs: number;
  memoryMb: number;
  tmpSizeMb: number;
  hostSystem: boolean;
  isolate: boolean;
  /** Absent for an ordinary, on-demand function. */
  managedInstances?: { concurrency: number };
  onLog(log: LogLine): void;
}
