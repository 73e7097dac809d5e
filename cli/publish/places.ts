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

export interface Pruning extends Place {
  /** Versions that are old enough to go, and what became of each. */
  versions: {
    version: number;
    arn: string;
    status: "planned" | "deleted" | "in-use";
    usedBy?: string;
  }[];
  error?: Problem;
}
