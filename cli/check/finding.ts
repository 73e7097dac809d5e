import type { RuleId } from "./catalog.ts";

export type Severity = "error" | "warning";

export interface Finding {
  rule: RuleId;
  severity: Severity;
  /** In the zip. Empty when it is about the layer as a whole. */
  path: string;
  /** What is wrong, and what comes of it on Lambda. */
  message: string;
  fix: string;
}

export function finding(
  rule: RuleId,
  severity: Severity,
  path: string,
  message: string,
  fix: string,
): Finding {
  return { rule, severity, path, message, fix };
}

export function isError({ severity }: Pick<Finding, "severity">): boolean {
  return severity === "error";
}
