import type { Target } from "../lambda/architectures.ts";
import type { Layer } from "../project/layer.ts";
import type { BuildConfig } from "../project/schema.ts";
import type { FetchOptions } from "../toolchains/fetch-options.ts";
import { digestEntries } from "../zip/digest.ts";
import { diskEntry } from "../zip/disk-entry.ts";
import type { Entry } from "../zip/entry.ts";

export interface BuildOptions extends FetchOptions {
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
