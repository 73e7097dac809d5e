import { type BuildOptions, build } from "../api/build.ts";
import { buildOutcome } from "../ui/build.ts";
import { optionsOf, type Run } from "./spec.ts";

export const run: Run<BuildOptions> = async (given) => buildOutcome(await build(optionsOf(given)));
