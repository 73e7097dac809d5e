import type { Target } from "../lambda/architectures.ts";
import type { RuleId } from "../project/rule-ids.ts";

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

/** A finding among those of several zips. */
export interface LayerFinding extends Finding {
  layer: string;
  arch: Target;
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
