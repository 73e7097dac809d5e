import type { Target } from "../lambda/architectures.ts";
import type { Layer } from "../project/layer.ts";
import type { BuildConfig } from "../project/schema.ts";
import type { Reporter } from "../reporter.ts";
import { diskEntry } from "../zip/disk-entry.ts";
import type { Entry } from "../zip/entry.ts";
import { digestEntries } from "./fingerprint.ts";

export interface BuildOptions {
  reporter: Reporter;
  /** Contact nothing: use only what is cached. */
  offline?: boolean;
  /** Only find out whether the build is current: run none of the user's commands, install nothing. */
  probing?: boolean;
  /** Make programs that run on this machine rather than on Lambda. They are kept out of `dist/`. */
  forHost?: boolean;
}

export interface BuildContext extends BuildOptions {
  layer: Layer;
  target: Target;
  /** An empty folder that lasts until the zip is written. */
  scratch: string;
}

/**
 * A builder works in two halves. The cheap half runs on every build and ends in a `key`; the
 * costly half, `make`, runs only when the key is new. For JavaScript the cheap half is the bundling
 * itself, so no list of inputs is kept, and none can be incomplete.
 */
export interface Recipe {
  /** Anything that JSON can hold. It must change whenever the output of `make` could. */
  key: unknown;
  /** The tools' versions, for the build record. */
  toolchain: Record<string, string>;
  make(): Promise<Entry[]>;
  /** The key as it is once `make` has run, for a recipe whose `make` reads its inputs afresh. */
  keyAfter?(): unknown;
  /** Whether `make` runs the user's code, which may write the very files that `files` names. */
  writesSources?: boolean;
}

export type ConfigOf<Name extends BuildConfig["with"]> = Extract<BuildConfig, { with: Name }>;

/** Thrown while probing, when only a real build could tell whether it is current. */
export class CannotTell extends Error {}

export function executablePath({ kind, name }: Layer): string {
  if (kind === "runtime") return "bootstrap";
  return `${kind === "extension" ? "extensions" : "bin"}/${name}`;
}

/** For a toolchain with a cache of its own, which has made `program` already. */
export function executableRecipe(
  layer: Layer,
  program: string,
  toolchain: Recipe["toolchain"],
): Recipe {
  const entries = [diskEntry(executablePath(layer), program)];
  return { key: digestEntries(entries), toolchain, make: async () => entries };
}
