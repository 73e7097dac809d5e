import { type PruneOptions, prune } from "../api/prune.ts";
import { canPrompt, confirm } from "../ui/prompt.ts";
import { describePruning, pruneOutcome } from "../ui/prune.ts";
import { optionsOf, type Run } from "./spec.ts";

export const run: Run<PruneOptions> = async (given) => {
  const result = await prune({
    ...optionsOf(given),
    onPlan: (plan) => given.reporter.note(describePruning(plan)),
    confirm: canPrompt() && !given.output.json ? confirm : undefined,
  });
  return pruneOutcome(result, given.flags.dryRun);
};
