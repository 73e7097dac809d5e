/** A file, folder or link in a layer. It may come from disk, from a builder or from a zip. */
export type Entry = FileEntry | FolderEntry | LinkEntry;

interface Placed {
  /** From the zip's root, with forward slashes and none at the end. */
  path: string;
  /** Permission bits only. */
  mode: number;
}

export interface FileEntry extends Placed {
  type: "file";
  size: number;
  /** Synchronous: with thousands of small files, that is several times faster than promises. */
  read(start?: number, end?: number): Buffer;
}

export interface FolderEntry extends Placed {
  type: "folder";
}

export interface LinkEntry extends Placed {
  type: "link";
  target: string;
}

export const EXECUTABLE = 0o755;
export const READABLE = 0o644;

export function folderEntry(path: string): FolderEntry {
  return { type: "folder", path, mode: EXECUTABLE };
}

export function linkEntry(path: string, target: string): LinkEntry {
  return { type: "link", path, mode: EXECUTABLE, target };
}

export function bufferEntry(path: string, content: Buffer | string, mode = READABLE): FileEntry {
  const bytes = typeof content === "string" ? Buffer.from(content) : content;
  const read = (start?: number, end?: number): Buffer => bytes.subarray(start, end);
  return { type: "file", path, mode, size: bytes.length, read };
}

export function sizeOf(entry: Entry): number {
  if (entry.type === "file") return entry.size;
  return entry.type === "link" ? Buffer.byteLength(entry.target) : 0;
}

export function totalSize(entries: readonly Entry[]): number {
  return entries.reduce((total, entry) => total + sizeOf(entry), 0);
}

/**
 * Sorts by UTF-16 code unit, so the order is the same in every locale. A folder comes before its
 * content.
 */
export function byPath(a: Entry, b: Entry): number {
  return a.path < b.path ? -1 : Number(a.path > b.path);
}

/** The folders above `path`, outermost first. */
export function parentsOf(path: string): string[] {
  return [...path.matchAll(/\//g)].map(({ index }) => path.slice(0, index));
}

/** Whether a stored name could lead out of the folder that it is unpacked in, on any system. */
export function leavesRoot(path: string): boolean {
  return /^([\\/]|[A-Za-z]:)|(^|[\\/])\.\.([\\/]|$)|\0/.test(path);
}
