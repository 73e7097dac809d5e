import type { FunctionError, Report } from "./types.ts";

export function statusOf(fault: Pick<FunctionError, "errorType"> | undefined): Report["status"] {
  return fault ? (fault.errorType === "Sandbox.Timedout" ? "timeout" : "error") : "success";
}

export function rounded(ms: number): number {
  return Math.max(0, Math.round(ms * 100) / 100);
}
