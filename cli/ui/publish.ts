import { formatBytes } from "../format.ts";
import type { Step } from "../publish/plan.ts";
import type { ActionsReport } from "./actions.ts";
import { sameCommand } from "./next.ts";
import type { Outcome } from "./output.ts";
import { cyan, dim, green, red } from "./style.ts";
import { printable } from "./text.ts";

const COLOURS = { published: green, unchanged: dim, planned: cyan, failed: red };

export function publishOutcome(steps: readonly Step[], dryRun: boolean): Outcome {
  const errors = steps.flatMap(({ error }) => error ?? []);
  const variables = new Map(
    steps.flatMap(({ artifact: { record } }) => {
      const lines = Object.entries(record.env).map(
        ([name, value]) => `  ${name}=${printable(value)}`,
      );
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
    next:
      errors.length > 0 || dryRun
        ? sameCommand({ without: errors.length > 0 ? [] : ["--dry-run", "--offline"] })
        : `layerkit attach ${steps[0]?.artifact.record.layer} --function <name>`,
    actions: forActions(steps),
  };
}

/** `arns` has them all, by name and region. Each is also an output of its own, and `arn` if it is the only one. */
function forActions(steps: readonly Step[]): ActionsReport {
  const done = steps.flatMap(({ artifact, region, version }) =>
    version ? [{ name: artifact.record.publish.name, region, arn: version.arn }] : [],
  );
  const arns: Record<string, Record<string, string>> = Object.create(null);
  for (const { name, region, arn } of done) arns[name] = { ...arns[name], [region]: arn };
  const each = Object.fromEntries(
    done.map(({ name, region, arn }) => [`arn-${name}-${region}`, arn]),
  );
  const rows = steps.map(({ artifact: { record }, region, status, version, error, reason }) => [
    record.layer,
    record.arch,
    region,
    status,
    error?.message ?? version?.arn ?? reason ?? "",
  ]);
  return {
    outputs: {
      ...each,
      arns: JSON.stringify(arns),
      ...(steps.length === 1 && done[0] && { arn: done[0].arn }),
    },
    summary: {
      title: "Published layers",
      header: ["Layer", "Architecture", "Region", "Status", "ARN"],
      rows,
    },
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
    error,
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
