import type { TestedSubject, TestResult } from "../api/test-types.ts";
import { groupBy } from "../group.ts";
import type { Outcome } from "./output.ts";
import { bold, cyan, dim, green, red, yellow } from "./style.ts";
import { table } from "./table.ts";
import { printable, wrap } from "./text.ts";

const COLOURS = { passed: green, failed: red, skipped: yellow };

export function testOutcome(result: TestResult): Outcome {
  const { ok, results } = result;
  const counts = Object.keys(COLOURS).map(
    (status) => `${results.filter((each) => each.status === status).length} ${status}`,
  );
  const sections = [...groupBy(results, placeOf)].map(
    ([place, subjects]) =>
      `${bold(place)}${subjects[0]?.cached ? dim("  (cached)") : ""}\n${section(subjects)}`,
  );
  const rows = results.map((each) => [placeOf(each), each.subject, each.status, each.reason ?? ""]);
  return {
    json: result,
    text: [...sections, ...failures(results), counts.join(", ")].join("\n\n"),
    failed: !ok,
    next: ok ? "layerkit publish --dry-run" : undefined,
    actions: {
      summary: { title: "Tested layers", header: ["Layer", "Subject", "Status", "Reason"], rows },
    },
  };
}

function placeOf({ layer, runtime, arch }: TestedSubject): string {
  return `${layer} on ${runtime}, ${arch}`;
}

/** Subjects that were skipped for one reason are one line. */
function section(subjects: readonly TestedSubject[]): string {
  const ran = subjects.filter(({ status }) => status !== "skipped");
  const rows = ran.map(({ subject, status, ms, memoryMb }) => [
    printable(subject),
    COLOURS[status](status),
    ms === undefined ? "" : `${Math.round(ms)} ms`,
    memoryMb === undefined ? "" : `${memoryMb} MB`,
  ]);
  const reasons = groupBy(
    subjects.filter((each) => !ran.includes(each)),
    ({ reason }) => reason,
  );
  const skipped = [...reasons].map(([reason, group]) =>
    wrap(printable(`skipped ${group.map(({ subject }) => subject).join(", ")}: ${reason}`), ""),
  );
  return [
    ...(rows.length > 0 ? [table(["Subject", "Status", "Time", "Memory"], rows)] : []),
    ...skipped.map(COLOURS.skipped),
  ].join("\n");
}

/** One cause on several runtimes is shown once. */
function failures(results: readonly TestedSubject[]): string[] {
  const failed = results.filter(({ status }) => status === "failed");
  const causes = groupBy(failed, ({ layer, subject, fix }) => `${layer} ${subject} ${fix}`);
  return [...causes.values()].map((group) => {
    const [{ layer, subject, reason, fix }] = group as [TestedSubject];
    const runtimes = [...new Set(group.map(({ runtime }) => runtime))].join(", ");
    return [
      `${red("failed")} ${printable(subject)} in ${layer}, on ${runtimes}`,
      `  ${printable(reason ?? "")}`,
      `  ${cyan("fix:")} ${printable(fix ?? "")}`,
    ].join("\n");
  });
}
