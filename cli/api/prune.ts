import { UsageError, UserError } from "../errors.ts";
import { plural } from "../format.ts";
import { openAccount } from "../publish/aws/account.ts";
import type { Pruning } from "../publish/places.ts";
import { applyPruning, isPlanned, planPruning, withinConfirmed } from "../publish/prune.ts";
import { parseArchitectures } from "./architectures.ts";
import { AWS_SHAPES, type PlaceOptions } from "./aws-options.ts";
import { defineApi } from "./define.ts";
import { required } from "./options.ts";
import { selectPlaces } from "./places.ts";

export type { Pruning };

export interface PruneOptions extends PlaceOptions {
  /** How many of the newest to keep, for each architecture. */
  keep: number;
  /** Also delete versions that are shared with other accounts. */
  includeShared?: boolean;
  /** Delete without asking. Without this or `confirm`, nothing is deleted. */
  yes?: boolean;
  dryRun?: boolean;
  /** Receives the plan before anything is deleted or asked. */
  onPlan?(plan: readonly Pruning[]): void;
  confirm?(question: string): Promise<boolean>;
}

export interface PruneResult {
  /** False if any result has an `error`. */
  ok: boolean;
  results: Pruning[];
}

export const prune = defineApi<PruneOptions, PruneResult>(
  {
    ...AWS_SHAPES,
    name: "list",
    keep: { min: 1, max: 1_000_000 },
    includeShared: "flag",
    yes: "flag",
    dryRun: "flag",
    onPlan: "function",
    confirm: "function",
  },
  async (options, { cwd, reporter }) => {
    const keep = required("keep", options.keep);
    const architectures = parseArchitectures(options.arch);
    const account = openAccount(options.profile, reporter);
    const places = await selectPlaces(options, cwd, account);
    const rules = { keep, includeShared: options.includeShared ?? false, architectures };
    const makePlan = (): Promise<Pruning[]> =>
      reporter.step("Looking for old versions and their users", () =>
        planPruning(places, rules, account),
      );
    let plan = await makePlan();
    const count = plan.flatMap(({ versions }) => versions).filter(isPlanned).length;
    if (count === 0) return resultOf(plan);

    reporter.warn(
      "A deleted version cannot be restored or attached again. layerkit cannot see functions in other accounts, or a stack that may roll back to one.",
    );
    if (options.dryRun) return resultOf(plan);
    options.onPlan?.(structuredClone(plan));
    const amount = plural(count, "version");
    if (!options.yes) {
      if (!options.confirm)
        throw new UsageError(
          "needs-confirmation",
          `Deleting ${amount} needs confirmation.`,
          "Add --yes.",
        );
      if (!(await options.confirm(`Delete ${amount}?`)))
        throw new UserError("cancelled", "Cancelled; nothing was deleted.", "");
      // While the question was open, someone may have attached or shared one of them.
      plan = withinConfirmed(await makePlan(), plan);
    }
    return resultOf(await reporter.step(`Deleting ${amount}`, () => applyPruning(plan, account)));
  },
);

function resultOf(results: Pruning[]): PruneResult {
  return { ok: results.every(({ error }) => !error), results };
}
