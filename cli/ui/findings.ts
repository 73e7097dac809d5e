import { type Finding, isError } from "../artifact/finding.ts";
import { groupBy } from "../group.ts";
import { bold, cyan, dim, red, yellow } from "./style.ts";
import { printable, wrap } from "./text.ts";

/** One cause often gives hundreds of findings. `--json` has them all. */
const SHOWN_PER_RULE = 3;

export function formatFindings(findings: readonly Finding[]): string {
  // The builds for two architectures mostly say the same.
  const distinct = new Map(findings.map((each) => [each.path + each.message, each]));
  const groups = groupBy(distinct.values(), ({ severity, rule }) => `${severity} ${rule}`);
  return [...groups.values()]
    .flatMap((group) => {
      const more = group.length - SHOWN_PER_RULE;
      return [
        ...group.slice(0, SHOWN_PER_RULE).map(formatFinding),
        ...(more > 0 ? [dim(`  and ${more} more like it`)] : []),
      ];
    })
    .join("\n");
}

function formatFinding(finding: Finding): string {
  const { severity, rule, path, message, fix } = finding;
  const heading = `${(isError(finding) ? red : yellow)(severity)} ${dim(`[${rule}]`)} ${bold(printable(path))}`;
  return [
    heading.trimEnd(),
    wrap(printable(message), "  "),
    wrap(`${cyan("fix:")} ${printable(fix)}`, "  "),
  ].join("\n");
}
