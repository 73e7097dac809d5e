import { randomUUID } from "node:crypto";
import { appendFileSync } from "node:fs";
import type { Finding } from "../artifact/finding.ts";

/** GitHub shows no more than this many for a job. */
const MAX_ANNOTATIONS = 50;

/** What a command has for GitHub Actions besides its text. */
export interface ActionsReport {
  outputs?: Record<string, string>;
  summary?: { title: string; header: string[]; rows: string[][] };
}

function onActions(): boolean {
  return process.env.GITHUB_ACTIONS === "true";
}

/** On stderr, which the runner reads too, so that `--json` keeps stdout to itself. */
export function annotate(findings: readonly Finding[]): void {
  const percentEncoded = (text: string, special: RegExp): string =>
    text.replace(special, encodeURIComponent);
  for (const { severity, rule, path, message, fix } of onActions()
    ? findings.slice(0, MAX_ANNOTATIONS)
    : []) {
    const title = percentEncoded(`${rule} ${path}`.trim(), /[%\r\n:,]/g);
    process.stderr.write(
      `::${severity} title=${title}::${percentEncoded(`${message}\n${fix}`, /[%\r\n]/g)}\n`,
    );
  }
}

export function reportToActions({ outputs = {}, summary }: ActionsReport): void {
  const { GITHUB_OUTPUT, GITHUB_STEP_SUMMARY } = process.env;
  if (!onActions()) return;
  if (GITHUB_OUTPUT) {
    // No value can hold a delimiter that was made after it.
    const end = randomUUID();
    appendFileSync(
      GITHUB_OUTPUT,
      Object.entries(outputs)
        .map(([name, value]) => `${name.replace(/[^\w-]/g, "_")}<<${end}\n${value}\n${end}\n`)
        .join(""),
    );
  }
  if (GITHUB_STEP_SUMMARY && summary && summary.rows.length > 0) {
    const asText = (cell: string): string =>
      cell.replace(/[^\p{L}\p{N} .,/=-]/gu, (char) => `&#${char.codePointAt(0)};`);
    const row = (cells: string[]): string => `| ${cells.map(asText).join(" | ")} |\n`;
    appendFileSync(
      GITHUB_STEP_SUMMARY,
      `### ${summary.title}\n\n${row(summary.header)}${row(summary.header.map(() => "---"))}${summary.rows.map(row).join("")}\n`,
    );
  }
}

/** Text that holds a user's or a tool's words, in which the runner must find no command of its own. */
export function inert(text: string): string {
  return onActions() ? text.replace(/^(\s*):(?=:)/gm, "$1: ").replaceAll("##[", "## [") : text;
}
