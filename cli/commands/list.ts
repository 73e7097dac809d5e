import { type ListOptions, list } from "../api/list.ts";
import { listOutcome } from "../ui/list.ts";
import type { Run } from "./spec.ts";

export const run: Run<ListOptions> = async ({ reporter }) => listOutcome(await list({ reporter }));
