import { type VersionsOptions, versions } from "../api/versions.ts";
import { versionsOutcome } from "../ui/versions.ts";
import { optionsOf, type Run } from "./spec.ts";

export const run: Run<VersionsOptions> = async (given) =>
  versionsOutcome(await versions(optionsOf(given)));
