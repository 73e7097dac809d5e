import type { LogLine } from "./types.ts";

export interface SandboxOptions {
  /** Names of the project's layers, or paths of zips, in order. The default is all of the project's. */
  layers?: readonly string[];
  /** Where the project is looked for, and what paths start from. The default is the current folder. */
  cwd?: string;
  /** The function's folder. The default is a layer's `example/`, or else a function that echoes. */
  function?: string;
  handler?: string;
  /** The default follows from the layers and the function's files. */
  runtime?: string;
  /** The default is this machine's. The other one needs qemu. */
  arch?: "x86_64" | "arm64";
  /** Added to the variables that the layers ask for. Nothing is inherited. */
  env?: Record<string, string>;
  /** In seconds. The default is 3, as on Lambda, or 30 under qemu. */
  timeout?: number;
  /** In seconds. The default is Lambda's 10, or 100 under qemu. */
  initTimeout?: number;
  /** In MB. On Linux, using more ends the invocation. */
  memory?: number;
  /** The size of /tmp, in MB. The default is Lambda's 512. */
  tmpSize?: number;
  /** Show this machine's commands and libraries, and not only those that Lambda has. */
  hostSystem?: boolean;
  /** `false` uses temporary folders even where a real /opt is possible. */
  isolate?: boolean;
  /** Runs the function as Lambda Managed Instances do: invocations overlap, and nothing is frozen. */
  managedInstances?: boolean;
  /** With `managedInstances`, how many invocations may run at once. The default is 4. */
  concurrency?: number;
  offline?: boolean;
  onLog?(log: LogLine): void;
}
