import { formatBytes } from "../format.ts";
import type { Step } from "../publish/plan.ts";
import type { Outcome } from "./output.ts";
import { cyan, dim, green, red } from "./style.ts";

const COLOURS = { published: green, unchanged: dim, planned: cyan, failed: red };

export function publishOutcome(steps: readonly Step[], dryRun: boolean): Outcome {
  const errors = steps.flatMap(({ error }) => error ?? []);
  const variables = new Map(
    steps.flatMap(({ artifact: { record } }) => {
      const lines = Object.entries(record.env).map(([name, value]) => `  ${name}=${value}`);
      const heading = `\nA function that uses ${record.layer} must set:`;
      return lines.length > 0 ? [[record.layer, [heading, ...lines].join("\n")]] : [];
    }),
  );
  return {
    json: { results: steps.map(toJson) },
    text: [...steps.flatMap((step) => toLines(step, dryRun)), ...variables.values()].join("\n"),
    warnings: steps.flatMap(({ artifact }) => artifact.record.warnings),
    errors,
    failed: errors.length > 0,
    next: dryRun && errors.length === 0 ? "layerkit publish" : undefined,
  };
}

function toJson({
  artifact: { record },
  region,
  status,
  version,
  reason,
  sharing,
  error,
}: Step): object {
  return {
    layer: record.layer,
    arch: record.arch,
    region,
    status,
    name: record.publish.name,
    arn: version?.arn ?? null,
    version: version?.number ?? null,
    codeSha256: record.codeSha256,
    reason,
    sharing,
    env: record.env,
    error: error && { code: error.code, message: error.message, fix: error.fix },
  };
}

function toLines(
  { artifact: { record }, region, status, version, reason, sharing }: Step,
  dryRun: boolean,
): string[] {
  const detail =
    status === "planned" ? dim(` (${formatBytes(record.zippedBytes)}, ${reason})`) : "";
  const subject = version?.arn ?? `${record.publish.name} in ${region}${detail}`;
  const change = (verb: string, grants: string[]): string[] =>
    grants.length > 0 ? [`${" ".repeat(11)}${verb} ${grants.join(", ")}`] : [];
  return [
    `${COLOURS[status](status.padEnd(9))}  ${subject}`,
    ...change(dryRun ? "would share with" : "shared with", sharing.grant),
    ...change(dryRun ? "would stop sharing with" : "no longer shared with", sharing.revoke),
  ];
}
