import type { Target } from "../lambda/architectures.ts";

/** One layer's name in one region. */
export interface Place {
  layer: string;
  /** Unset for a name that is not one of the project's. */
  arch?: Target;
  name: string;
  region: string;
}
