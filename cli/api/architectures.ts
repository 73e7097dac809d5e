import { UsageError } from "../errors.ts";
import { ARCHITECTURE_NAMES, ARCHITECTURES, type Architecture } from "../lambda/architectures.ts";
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
