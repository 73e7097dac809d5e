import { type AddOptions, add } from "../api/add.ts";
import { addOutcome } from "../ui/scaffold.ts";
import type { Run } from "./spec.ts";

export const run: Run<AddOptions> = async ({ args: [from, name] }) =>
  addOutcome(await add({ from, name }));
