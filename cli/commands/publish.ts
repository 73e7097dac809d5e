import { publish } from "../api/publish.ts";
import type { PublishOptions } from "../api/publish-types.ts";
import { publishOutcome } from "../ui/publish.ts";
import { optionsOf, type Run } from "./spec.ts";

export const run: Run<PublishOptions> = async (given) =>
  publishOutcome(await publish(optionsOf(given)), given.flags.dryRun);
