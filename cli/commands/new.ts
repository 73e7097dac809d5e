import { create, type NewOptions } from "../api/new.ts";
import { ask, canPrompt, choose } from "../ui/prompt.ts";
import { newOutcome } from "../ui/scaffold.ts";
import type { Run } from "./spec.ts";

export const run: Run<NewOptions> = async ({ args: [kind, name], flags, output, reporter }) => {
  const prompts = canPrompt() && !output.json ? { ask, choose } : undefined;
  return newOutcome(
    await create({ ...flags, kind: kind as NewOptions["kind"], name, prompts, reporter }),
  );
};
