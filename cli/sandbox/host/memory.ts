import { readlinkSync } from "node:fs";
import { readProcessFile } from "./find-processes.ts";

// Linux only. A limit set on the processes would not do: one of 128 MB stops even an idle Node.

function kilobytes(text: string, ...fields: string[]): number {
  const of = (field: string): number =>
    Number(new RegExp(`^${field}:\\s*(\\d+)`, "m").exec(text)?.[1] ?? 0);
  return fields.reduce((total, field) => total + of(field), 0);
}

/**
 * The process that holds most, if together they hold more than `limitMb`. Pages of files do not
 * count, since Linux drops those before it kills anything. A page that a fork shares counts once.
 */
export function findMemoryHog(
  pids: readonly number[],
  limitMb: number,
): { pid: number; name: string; totalMb: number } | undefined {
  const sum = (sizes: number[]): number => sizes.reduce((total, size) => total + size, 0) / 1024;
  const statuses = pids.map((pid) => readProcessFile(pid, "status"));
  const upperBounds = statuses.map((text) => kilobytes(text, "RssAnon", "RssShmem", "VmSwap"));
  if (sum(upperBounds) <= limitMb) return undefined;

  // The exact figure is slow to read, so it is read only near the limit.
  const sizes = pids.map((pid) => {
    const text = readProcessFile(pid, "smaps_rollup");
    const held = text.includes("Pss_Anon") ? ["Pss_Anon", "Pss_Shmem"] : ["Pss"];
    return kilobytes(text, ...held, "SwapPss");
  });
  if (sum(sizes) <= limitMb) return undefined;
  const largest = sizes.indexOf(Math.max(...sizes));
  const name = /^Name:\s*(.*)/.exec(statuses[largest] ?? "")?.[1] ?? "";
  return { pid: pids[largest] ?? 0, name, totalMb: Math.ceil(sum(sizes)) };
}

/** The sum of each process's peak. The files of a program that runs several times count once. */
export function peakMemoryMb(pids: readonly number[]): number {
  const filesByProgram = new Map<string, number>();
  let total = 0;
  for (const pid of pids) {
    const status = readProcessFile(pid, "status");
    const [program, files] = [programOf(pid), kilobytes(status, "RssFile")];
    total += kilobytes(status, "VmHWM") - files;
    filesByProgram.set(program, Math.max(files, filesByProgram.get(program) ?? 0));
  }
  return Math.ceil([...filesByProgram.values()].reduce((sum, each) => sum + each, total) / 1024);
}

function programOf(pid: number): string {
  try {
    return readlinkSync(`/proc/${pid}/exe`);
  } catch {
    return "";
  }
}
