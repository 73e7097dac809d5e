import { UsageError } from "../errors.ts";
import { ARCHITECTURE_NAMES, ARCHITECTURES, type Architecture } from "../lambda/architectures.ts";
import { REGION_PATTERN } from "../project/schema.ts";
import { suggest } from "../suggest.ts";

/** The architectures that `--arch` names; both when it is not given. */
export function parseArchitectures(names: readonly string[] = ["all"]): Architecture[] {
  const parsed = names.flatMap((name) => {
    if (["all", "any"].includes(name.toLowerCase())) return ARCHITECTURES;
    const architecture = ARCHITECTURE_NAMES.get(name.toLowerCase());
    if (architecture) return [architecture];
    throw new UsageError(
      "unknown-architecture",
      `"${name}" is not one of Lambda's architectures.`,
      suggest(name, [...ARCHITECTURES, "all"]),
    );
  });
  return [...new Set(parsed)];
}

export function parseRegions(names: readonly string[]): string[] {
  const wrong = names.find((name) => !REGION_PATTERN.test(name));
  if (wrong === undefined) return [...new Set(names)];
  throw new UsageError("usage", `"${wrong}" is not an AWS region.`, "Give one such as eu-west-1.");
}

export function parseNumber(
  flag: string,
  given: string | undefined,
  { min, max, whole = true }: { min: number; max: number; whole?: boolean },
): number | undefined {
  if (given === undefined) return undefined;
  const value = Number(given);
  if ((whole ? /^\d+$/ : /^\d*\.?\d+$/).test(given) && value >= min && value <= max) return value;
  throw new UsageError(
    "usage",
    `${flag} cannot be "${given}".`,
    `Give a ${whole ? "whole " : ""}number from ${min} to ${max}.`,
  );
}
