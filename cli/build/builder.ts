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
 * A build has two steps. The builder's `prepare` is cheap, runs on every build and computes a
 * `key`. `make` is slow, and runs only when the key has changed. For JavaScript, `prepare` does the
 * bundling and hashes the result, so there is no list of input files that could be incomplete.
 */
export interface Recipe {
  /** Anything that JSON can hold. It must change whenever the output of `make` could. */
  key: unknown;
  /** The tools' versions, for the build record. */
  toolchain: Record<string, string>;
  make(): Promise<Entry[]>;
  /** The key after `make` has run. It is for recipes whose `make` reads the inputs again. */
  keyAfter?(): unknown;
  /** Whether `make` runs the user's code, which may write the files that `files` lists. */
  writesSources?: boolean;
}

export type ConfigOf<Name extends BuildConfig["with"]> = Extract<BuildConfig, { with: Name }>;

export function executablePath({ kind, name }: Layer): string {
  if (kind === "runtime") return "bootstrap";
  return `${kind === "extension" ? "extensions" : "bin"}/${name}`;
}

/** The way from the executable's folder to the layer's root. */
export function executableToRoot({ kind }: Layer): string {
  return kind === "runtime" ? "." : "..";
}

/** A recipe for a `program` that is already built, by a toolchain that has its own cache. */
export function executableRecipe(
  layer: Layer,
  program: string,
  toolchain: Recipe["toolchain"],
): Recipe {
  const entries = [diskEntry(executablePath(layer), program)];
  return { key: digestEntries(entries), toolchain, make: async () => entries };
}
