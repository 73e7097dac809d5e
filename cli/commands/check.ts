import { type CheckOptions, check } from "../api/check.ts";
import { checkOutcome } from "../ui/check.ts";
import { optionsOf, type Run } from "./spec.ts";

export const run: Run<CheckOptions> = async (given) => checkOutcome(await check(optionsOf(given)));
