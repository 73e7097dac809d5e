import { type InvokeOptions, invoke } from "../api/invoke.ts";
import { invokeOutcome, printLog, printResponse } from "../ui/sandbox.ts";
import { optionsOf, type Run } from "./spec.ts";

export const run: Run<InvokeOptions> = async (given) => {
  const asItHappens = given.output.json ? {} : { onLog: printLog, onInvocation: printResponse };
  return invokeOutcome(await invoke({ ...optionsOf(given), ...asItHappens }));
};
