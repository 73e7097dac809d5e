import type { Publication, PublishResult } from "../api/publish-types.ts";
import { formatBytes } from "../format.ts";
import type { ActionsReport } from "./actions.ts";
import { sameCommand } from "./next.ts";
import type { Outcome } from "./output.ts";
import { cyan, dim, green, red } from "./style.ts";
import { printable } from "./text.ts";

const COLOURS = { published: green, unchanged: dim, planned: cyan, failed: red };

export function publishOutcome(result: PublishResult, dryRun = false): Outcome {
  const { ok, results, findings } = result;
  const variables = new Map(results.map((each) => [each.layer, variableLines(each)]));
  return {
    json: result,
    text: [
      ...results.flatMap((each) => toLines(each, dryRun)),
      ...[...variables.values()].flat(),
    ].join("\n"),
    warnings: findings,
    errors: results.flatMap(({ error, sharing }) =>
      [error ?? [], sharing.failed.map((each) => each.error)].flat(),
    ),
    failed: !ok,
    next:
      !ok || dryRun
        ? sameCommand({ without: ok ? ["--dry-run", "--offline"] : [] })
        : `layerkit attach ${results[0]?.layer} --function <name>`,
    actions: forActions(results),
  };
}

function variableLines({ layer, env }: Publication): string[] {
  const lines = Object.entries(env).map(([name, value]) => `  ${name}=${printable(value)}`);
  return lines.length > 0 ? [`\nA function that uses ${layer} must set:`, ...lines] : [];
}

/** `arns` has them all, by name and region. Each is also an output of its own, and `arn` if it is the only one. */
function forActions(results: readonly Publication[]): ActionsReport {
  const done = results.flatMap(({ name, region, arn }) => (arn ? [{ name, region, arn }] : []));
  const arns: Record<string, Record<string, string>> = Object.create(null);
  for (const { name, region, arn } of done) arns[name] = { ...arns[name], [region]: arn };
  const each = Object.fromEntries(
    done.map(({ name, region, arn }) => [`arn-${name}-${region}`, arn]),
  );
  const rows = results.map(({ layer, arch, region, status, arn, error, reason }) => [
    layer,
    arch,
    region,
    status,
    error?.message ?? arn ?? reason ?? "",
  ]);
  return {
    outputs: {
      ...each,
      arns: JSON.stringify(arns),
      ...(results.length === 1 && done[0] && { arn: done[0].arn }),
    },
    summary: {
      title: "Published layers",
      header: ["Layer", "Architecture", "Region", "Status", "ARN"],
      rows,
    },
  };
}

function toLines(
  { name, region, status, arn, zippedBytes, reason, sharing }: Publication,
  dryRun: boolean,
): string[] {
  const detail = status === "planned" ? dim(` (${formatBytes(zippedBytes)}, ${reason})`) : "";
  const change = (verb: string, grants: string[]): string[] =>
    grants.length > 0 ? [`${" ".repeat(11)}${verb} ${grants.join(", ")}`] : [];
  const { grant, revoke, sharedWith, olderVersions } = sharing;
  const withdrawn = dryRun ? "would stop sharing with" : "no longer shared with";
  return [
    `${COLOURS[status](status.padEnd(9))}  ${arn ?? `${name} in ${region}${detail}`}`,
    ...change(dryRun ? "would share with" : "shared with", grant),
    ...change(withdrawn, revoke),
    ...change("still shared with", sharedWith?.filter((each) => !grant.includes(each)) ?? []),
    ...olderVersions.flatMap(({ version, revoke }) =>
      change(`version ${version}: ${withdrawn}`, revoke),
    ),
  ];
}
