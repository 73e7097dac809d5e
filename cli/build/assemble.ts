import { tryReadElf } from "../binary/elf.ts";
import { UserError } from "../errors.ts";
import {
  byPath,
  type Entry,
  EXECUTABLE,
  type FileEntry,
  folderEntry,
  parentsOf,
  READABLE,
} from "../zip/entry.ts";

const MAX_NAME_BYTES = 255;
/** Linux's limit, less the "/opt/" that Lambda puts in front and the closing NUL. */
const MAX_PATH_BYTES = 4090;

/**
 * Merges the entries of all sources into the tree to zip: sorted, complete, and with final modes.
 */
export function assemble(entries: readonly Entry[]): Entry[] {
  const tree = new Map<string, Entry>();

  function place(entry: Entry): void {
    const other = tree.get(entry.path);
    if (other && (other.type !== "folder" || entry.type !== "folder")) {
      throw new UserError(
        "collision",
        `Both a ${other.type} and ${other.type === entry.type ? "another" : "a"} ${entry.type} would be ${entry.path} in the zip.`,
        'Give one of them another path in "files".',
      );
    }
    tree.set(entry.path, entry);
  }

  for (const entry of entries) {
    checkPath(entry.path);
    for (const parent of parentsOf(entry.path)) place(folderEntry(parent));
    place(entry.type === "file" ? { ...entry, mode: modeOf(entry) } : entry);
  }
  return [...tree.values()].sort(byPath);
}

/**
 * Files must be readable by all, since Lambda's user does not own them. Programs are also found by
 * path and content, since a Windows checkout has no exec bits.
 */
function modeOf(file: FileEntry): number {
  if (file.mode & 0o111 || /^(bootstrap|(extensions|bin)\/[^/]+)$/.test(file.path))
    return EXECUTABLE;
  const head = file.read(0, 4).toString("latin1");
  const runs =
    head.startsWith("#!") || (head === "\x7fELF" && tryReadElf(file)?.type === "program");
  return runs ? EXECUTABLE : READABLE;
}

function checkPath(path: string): void {
  const refuse = (problem: string): never => {
    throw new UserError(
      "bad-name",
      `${JSON.stringify(path)} ${problem}.`,
      'Rename it, or add it to "exclude".',
    );
  };
  if (path.includes("\\")) refuse("has a backslash, which zip readers take for a separator");
  if (/^\w+:/.test(path)) refuse("starts like a Windows drive, which zip readers remove");
  if (path.includes("\0")) refuse("has a NUL character");
  if (Buffer.byteLength(path) > MAX_PATH_BYTES) refuse(`is longer than ${MAX_PATH_BYTES} bytes`);
  if (path.split("/").some((name) => Buffer.byteLength(name) > MAX_NAME_BYTES)) {
    refuse(`has a part longer than ${MAX_NAME_BYTES} bytes`);
  }
}
