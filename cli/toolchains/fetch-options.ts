import type { Reporter } from "../reporter.ts";

/** Options for work that may download or install something. */
export interface FetchOptions {
  reporter: Reporter;
  /** Contact nothing: use only what is cached. */
  offline?: boolean;
  /** Only find out whether a build is current: run none of the user's commands, install nothing. */
  probing?: boolean;
}

/** Thrown while probing, when only a real build could tell whether it is current. */
export class CannotTell extends Error {}
