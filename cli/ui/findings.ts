import { type Finding, isError } from "../artifact/finding.ts";
import { groupBy } from "../group.ts";
import { bold, cyan, dim, red, yellow } from "./style.ts";
import { printable, wrap } from "./text.ts";

/** `--json` has every finding. */
const CAUSES_PER_RULE = 5;
const OTHER_PATHS = 3;

/** A finding, and the other paths of which the same is said. */
export type Cause<T extends Finding> = T & { otherPaths: string[] };

/** One cause often gives hundreds of findings, and gives them for both architectures. */
export function groupByCause<T extends Finding>(findings: readonly T[]): Cause<T>[] {
  const groups = groupBy(findings, ({ severity, rule, message, fix }) =>
    [severity, rule, message, fix].join("\0"),
  );
  return [...groups.values()].map((group) => ({
    ...(group[0] as T),
    otherPaths: [...new Set(group.map(({ path }) => path))].slice(1),
  }));
}

export function formatFindings(findings: readonly Finding[]): string {
  const rules = groupBy(groupByCause(findings), ({ severity, rule }) => `${severity} ${rule}`);
  return [...rules.values()]
    .flatMap((causes) => {
      const more = causes
        .slice(CAUSES_PER_RULE)
        .reduce((total, { otherPaths }) => total + 1 + otherPaths.length, 0);
      return [
        ...causes.slice(0, CAUSES_PER_RULE).map(formatCause),
        ...(more > 0 ? [dim(`  and ${more} more like it`)] : []),
      ];
    })
    .join("\n");
}

function formatCause(cause: Cause<Finding>): string {
  const { severity, rule, path, message, fix, otherPaths } = cause;
  const heading = `${(isError(cause) ? red : yellow)(severity)} ${dim(`[${rule}]`)} ${bold(printable(path))}`;
  const more = otherPaths.length - OTHER_PATHS;
  return [
    heading.trimEnd(),
    wrap(printable(message), "  "),
    wrap(`${cyan("fix:")} ${printable(fix)}`, "  "),
    ...otherPaths.slice(0, OTHER_PATHS).map((other) => dim(`  also: ${printable(other)}`)),
    ...(more > 0 ? [dim(`  and ${more} more with the same cause`)] : []),
  ].join("\n");
}
