import { readdirSync, readFileSync, readlinkSync } from "node:fs";

/** Finds a sandbox's processes, even those that left their group. Linux only. */
export interface ProcessFinder {
  /** `afresh` also looks again at processes that were not ours when last seen. */
  members(afresh?: boolean): number[];
}

/** Members share `holder`'s namespace. Without one, they are known only by an inherited variable. */
export function processFinder(marker: string, holder: number | undefined): ProcessFinder {
  const namespace = (holder && mountNamespace(holder)) ?? undefined;
  const belongs = (pid: number): boolean =>
    (pid !== holder && mountNamespace(pid) === namespace) ||
    readProcessFile(pid, "environ").includes(marker);
  let known = new Map<number, boolean>();

  function members(afresh = false): number[] {
    if (process.platform !== "linux") return [];
    const isOurs = (pid: number): boolean => (afresh ? undefined : known.get(pid)) ?? belongs(pid);
    known = new Map(
      readdirSync("/proc")
        .map(Number)
        .filter(Boolean)
        .map((pid) => [pid, isOurs(pid)]),
    );
    return [...known].flatMap(([pid, ours]) => (ours ? [pid] : []));
  }

  return { members };
}

export function readProcessFile(pid: number, file: string): string {
  try {
    return readFileSync(`/proc/${pid}/${file}`, "latin1");
  } catch {
    // It has ended, or is another user's.
    return "";
  }
}

function mountNamespace(pid: number): string | null {
  try {
    return readlinkSync(`/proc/${pid}/ns/mnt`);
  } catch {
    return null;
  }
}
