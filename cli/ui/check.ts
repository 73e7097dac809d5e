import type { CheckedLayer, CheckResult } from "../api/check.ts";
import { type Finding, isError } from "../artifact/finding.ts";
import { formatBytes, plural } from "../format.ts";
import { groupBy } from "../group.ts";
import { LIMITS } from "../lambda/limits.ts";
import { formatFindings, groupByCause } from "./findings.ts";
import type { Outcome } from "./output.ts";
import { bold, cyan, dim, green, red, yellow } from "./style.ts";
import { printable, wrap } from "./text.ts";

const BAR_WIDTH = 24;
const NAME_WIDTH = 40;
const MAX_SUMMARY_ROWS = 200;

export function checkOutcome(result: CheckResult): Outcome {
  const { ok, layers, findings } = result;
  const sections = layers.map((checked) =>
    formatLayer(
      checked,
      findings.filter(({ layer, arch }) => layer === checked.layer && arch === checked.arch),
    ),
  );
  const rows = [...groupBy(findings, ({ layer }) => layer).values()]
    .flatMap(groupByCause)
    .slice(0, MAX_SUMMARY_ROWS)
    .map(({ layer, severity, rule, path, otherPaths, message }) => {
      const paths = otherPaths.length > 0 ? `${path} and ${otherPaths.length} more` : path;
      return [layer, severity, rule, paths, message];
    });
  const header = ["Layer", "Severity", "Rule", "Path", "Finding"];
  return {
    json: result,
    text: [...sections, summary(findings)].join("\n\n"),
    findings,
    actions: { summary: { title: "Findings", header, rows } },
    failed: !ok,
    next: ok && layers.every(({ path }) => !path) ? "layerkit publish --dry-run" : undefined,
  };
}

function formatLayer(
  { layer, arch, zippedBytes, unzippedBytes, largest, assumptions }: CheckedLayer,
  findings: readonly Finding[],
): string {
  const room = LIMITS.unzippedBytes - unzippedBytes;
  const sizes = [
    ...(zippedBytes === undefined ? [] : [`${formatBytes(zippedBytes)} zipped`]),
    `${formatBytes(unzippedBytes)} unzipped`,
    room > 0 ? `${formatBytes(room)} left for the function` : "no room for the function",
  ];
  const bars = largest.map(({ path, bytes }) => {
    const name = printable(path).replace(/^.*?(node_modules|site-packages)\//, "");
    const fitted = name.length > NAME_WIDTH ? `…${name.slice(1 - NAME_WIDTH)}` : name;
    const filled = Math.max(1, Math.round((bytes / unzippedBytes) * BAR_WIDTH));
    return `  ${cyan("█".repeat(filled))}${dim("░".repeat(BAR_WIDTH - filled))} ${formatBytes(bytes).padStart(9)}  ${fitted}`;
  });
  return [
    `${bold(printable(layer))} ${dim(`(${arch})`)}`,
    `  ${sizes.join(", ")}`,
    ...bars,
    ...assumptions.map((assumption) => dim(wrap(`Assumed: ${assumption}`, "  "))),
    ...(findings.length > 0 ? ["", formatFindings(findings)] : []),
  ].join("\n");
}

function summary(findings: readonly Finding[]): string {
  const errors = findings.filter(isError).length;
  if (findings.length === 0) return green("No problems found.");
  return (errors > 0 ? red : yellow)(
    `${plural(errors, "error")}, ${plural(findings.length - errors, "warning")}.`,
  );
}
