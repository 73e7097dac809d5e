import type { Target } from "../lambda/architectures.ts";
import type { Kind } from "../project/kinds.ts";
import type { CheckConfig } from "../project/schema.ts";
import type { BuildRecord } from "./record.ts";

/** What a layer says of itself, which the checks hold it to. A third-party zip says little. */
export interface Claims {
  kind?: Kind;
  target: Target;
  /** Empty if none is declared. */
  runtimes: readonly string[];
  /** layerkit chose the runtimes, and the user did not. */
  runtimesAreDefault?: boolean;
  env?: Record<string, string>;
  check?: CheckConfig;
  /** The name in Lambda. */
  name?: string;
  description?: string;
  license?: string;
  hasBucket?: boolean;
  /** layerkit writes the zip, and gives every file the same date. */
  hasFixedDates?: boolean;
}

export function claimsOf(
  record: Pick<
    BuildRecord,
    | "kind"
    | "arch"
    | "runtimes"
    | "runtimesAreDefault"
    | "env"
    | "check"
    | "description"
    | "license"
    | "publish"
  >,
): Claims {
  const { kind, arch, runtimes, env, check, description, license, publish } = record;
  return {
    kind,
    target: arch,
    runtimes,
    runtimesAreDefault: record.runtimesAreDefault,
    env,
    check,
    description,
    license,
    name: publish.name,
    hasBucket: Boolean(publish.bucket),
  };
}
