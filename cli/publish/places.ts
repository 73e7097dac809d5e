import type { Problem } from "../errors.ts";
import type { Target } from "../lambda/architectures.ts";

/** One layer's name in one region. */
export interface Place {
  layer: string;
  /** Unset for a name that is not one of the project's. */
  arch?: Target;
  name: string;
  region: string;
}

/** A version that is old enough to go. */
export interface OldVersion {
  version: number;
  arn: string;
  /** The last three are kept. `unknown` means that its policy could not be read. */
  status: "planned" | "deleted" | "in-use" | "shared" | "unknown";
  usedBy?: string;
  sharedWith?: string[];
}

export interface Pruning extends Place {
  versions: OldVersion[];
  error?: Problem;
}
