import { formatBytes } from "../format.ts";
import { type Entry, sizeOf } from "../zip/entry.ts";

export interface Contributor {
  path: string;
  bytes: number;
}

const OUTERMOST_PACKAGE =
  /^(.*?(?:^|\/)node_modules\/(@[^/]+\/)?[^/]+|.*?\/site-packages\/[^/]+|python\/[^/]+)/;

/** The largest parts of a layer, largest first. A part is a package, or a path two levels deep. */
export function contributors(entries: readonly Entry[]): Contributor[] {
  const totals = new Map<string, number>();
  for (const entry of entries) {
    const path = OUTERMOST_PACKAGE.exec(entry.path)?.[0] ?? entry.path.split("/", 2).join("/");
    totals.set(path, (totals.get(path) ?? 0) + sizeOf(entry));
  }
  return [...totals]
    .map(([path, bytes]) => ({ path, bytes }))
    .filter(({ bytes }) => bytes > 0)
    .sort((a, b) => b.bytes - a.bytes);
}

export function largest(entries: readonly Entry[]): string {
  const top = contributors(entries).slice(0, 3);
  return `The largest parts: ${top.map(({ path, bytes }) => `${path} (${formatBytes(bytes)})`).join(", ")}.`;
}
