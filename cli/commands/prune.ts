import { UsageError, UserError } from "../errors.ts";
import { plural } from "../format.ts";
import { openAccount } from "../publish/aws.ts";
import { applyPruning, type Pruning, planPruning } from "../publish/prune.ts";
import type { Reporter } from "../reporter.ts";
import { sameCommand } from "../ui/next.ts";
import type { Outcome } from "../ui/output.ts";
import { canPrompt, confirm } from "../ui/prompt.ts";
import { wrap } from "../ui/text.ts";
import { type AwsFlags, selectPlaces } from "./aws-flags.ts";
import { parseNumber } from "./flags.ts";

interface Flags extends AwsFlags {
  name?: string[];
  keep: string;
  yes?: boolean;
  dryRun?: boolean;
  json?: boolean;
}

export async function run(names: string[], flags: Flags, reporter: Reporter): Promise<Outcome> {
  const keep = parseNumber("--keep", flags.keep, { min: 1, max: 1_000_000 }) ?? 1;
  const account = openAccount(flags.profile);
  const places = await selectPlaces(names, flags, account);
  const plan = await reporter.step("Looking for old versions and their users", () =>
    planPruning(places, keep, account),
  );
  const count = plan
    .flatMap(({ versions }) => versions)
    .filter(({ status }) => status === "planned").length;
  if (count === 0) return outcome(plan);

  reporter.warn(
    "A deleted version cannot be restored or attached again. layerkit cannot see functions in other accounts, or a stack that may roll back to one.",
  );
  if (flags.dryRun) return { ...outcome(plan), next: sameCommand({ without: ["--dry-run"] }) };
  reporter.note(describe(plan));
  if (!flags.yes) {
    if (!canPrompt() || flags.json)
      throw new UsageError(
        "needs-confirmation",
        `Deleting ${plural(count, "version")} needs confirmation.`,
        "Add --yes.",
      );
    if (!(await confirm(`Delete ${plural(count, "version")}?`)))
      throw new UserError("cancelled", "Cancelled; nothing was deleted.", "");
  }
  return outcome(
    await reporter.step(`Deleting ${plural(count, "version")}`, () => applyPruning(plan, account)),
  );
}

function outcome(prunings: readonly Pruning[]): Outcome {
  const errors = prunings.flatMap(({ error }) => error ?? []);
  const text = describe(prunings) || (errors.length > 0 ? "" : "Nothing to delete.");
  return {
    json: { results: prunings },
    text,
    errors,
    failed: errors.length > 0,
    next: "layerkit versions",
  };
}

function describe(prunings: readonly Pruning[]): string {
  return prunings
    .filter(({ versions }) => versions.length > 0)
    .flatMap(({ name, region, versions }) => {
      const list = (wanted: string, label: string): string[] => {
        const numbers = versions
          .filter(({ status }) => status === wanted)
          .map(({ version, usedBy }) => (usedBy ? `${version} (${usedBy})` : version));
        return numbers.length > 0 ? [wrap(`${label} ${numbers.join(", ")}`, "  ")] : [];
      };
      return [
        `${name} in ${region}`,
        ...list("deleted", "deleted:"),
        ...list("planned", "to delete:"),
        ...list("in-use", "kept, in use:"),
      ];
    })
    .join("\n");
}
