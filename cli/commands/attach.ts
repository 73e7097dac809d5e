import { type AttachOptions, attach } from "../api/attach.ts";
import { attachOutcome } from "../ui/attach.ts";
import { optionsOf, type Run } from "./spec.ts";

export const run: Run<AttachOptions> = async (given) =>
  attachOutcome(await attach(optionsOf(given)));
