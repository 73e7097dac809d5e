import { test } from "../api/test.ts";
import type { TestOptions } from "../api/test-types.ts";
import { testOutcome } from "../ui/test.ts";
import { optionsOf, type Run } from "./spec.ts";

export const run: Run<TestOptions> = async (given) => testOutcome(await test(optionsOf(given)));
