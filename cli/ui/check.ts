import { type Finding, isError } from "../check/finding.ts";
import type { Verdict } from "../check/verdict.ts";
import { formatBytes, plural } from "../format.ts";
import { LIMITS } from "../lambda/limits.ts";
import { formatFindings } from "./findings.ts";
import { bold, cyan, dim, green, red, yellow } from "./style.ts";
import { printable, wrap } from "./text.ts";

const BAR_WIDTH = 24;
const NAME_WIDTH = 40;

export function formatVerdicts(verdicts: readonly Verdict[]): string {
  return [
    ...verdicts.map(formatVerdict),
    summary(verdicts.flatMap(({ findings }) => findings)),
  ].join("\n\n");
}

function formatVerdict({
  label,
  arch,
  zippedBytes,
  unzippedBytes,
  largest,
  assumptions,
  findings,
}: Verdict): string {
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
    `${bold(printable(label))} ${dim(`(${arch})`)}`,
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
