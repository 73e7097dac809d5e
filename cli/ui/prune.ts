import type { PruneResult, Pruning } from "../api/prune.ts";
import { sameCommand } from "./next.ts";
import type { Outcome } from "./output.ts";
import { wrap } from "./text.ts";

export function pruneOutcome(result: PruneResult, dryRun = false): Outcome {
  const { ok, results } = result;
  const isPlanned = results.some(({ versions }) =>
    versions.some(({ status }) => status === "planned"),
  );
  return {
    json: result,
    text: describePruning(results) || (ok ? "Nothing to delete." : ""),
    errors: results.flatMap(({ error }) => error ?? []),
    failed: !ok,
    next: dryRun && isPlanned ? sameCommand({ without: ["--dry-run"] }) : "layerkit versions",
  };
}

export function describePruning(prunings: readonly Pruning[]): string {
  return prunings
    .filter(({ versions }) => versions.length > 0)
    .flatMap(({ name, region, versions }) => {
      const list = (wanted: string, label: string): string[] => {
        const numbers = versions
          .filter(({ status }) => status === wanted)
          .map(({ version, usedBy, sharedWith }) => {
            const users = usedBy ?? sharedWith?.join(", ");
            return users ? `${version} (${users})` : version;
          });
        return numbers.length > 0 ? [wrap(`${label} ${numbers.join(", ")}`, "  ")] : [];
      };
      return [
        `${name} in ${region}`,
        ...list("deleted", "deleted:"),
        ...list("planned", "to delete:"),
        ...list("in-use", "kept, in use:"),
        ...list("shared", "kept, shared:"),
        ...list("unknown", "kept, policy unreadable:"),
      ];
    })
    .join("\n");
}
