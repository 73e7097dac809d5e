import { LIMITS } from "../lambda/limits.ts";
import type { SandboxOptions as StageOptions } from "../sandbox/options.ts";
import type { CommonOptions, List, Shapes } from "./options.ts";

/** What `invoke`, `dev` and `startSandbox` share. */
export interface SandboxOptions extends CommonOptions, Omit<StageOptions, "layers" | "env"> {
  /** Names of the project's layers, or paths of zips, in order. The default is all of the project's. */
  layers?: List;
  /** Added to the layers' own. In a list, write `NAME=value`, or `NAME` to pass on your own value. */
  env?: Record<string, string> | readonly string[];
  /** Gives the function this AWS profile's credentials. */
  profile?: string;
}

const SECONDS = { min: 0.01, max: LIMITS.timeoutSeconds, fractions: true };

export const SANDBOX_SHAPES: Shapes<SandboxOptions> = {
  layers: "listOrNone",
  function: "text",
  handler: "text",
  runtime: "text",
  arch: "text",
  env: "object",
  profile: "text",
  timeout: SECONDS,
  initTimeout: SECONDS,
  memory: { min: 128, max: 10_240 },
  tmpSize: { min: 512, max: 10_240 },
  hostSystem: "flag",
  isolate: "flag",
  managedInstances: "flag",
  concurrency: { min: 1, max: LIMITS.concurrency },
  offline: "flag",
  onLog: "function",
};
