import type { FileEntry } from "../zip/entry.ts";
import { DamagedEntry } from "../zip/read.ts";
import { type Elf, isElf, MalformedElf, readElf } from "./elf.ts";
import type { Finding } from "./finding.ts";
import { findSecrets } from "./rules/secrets.ts";

const HEAD_BYTES = 256;
/** Most files are smaller, and take one read. */
const FIRST_READ_BYTES = 64 * 1024;
const MAX_SEARCHED_BYTES = 16 * 1024 * 1024;

/** What the rules need to know of a file. Each is read once, since a zip must inflate it to read it. */
export interface Inspected extends FileEntry {
  format: "elf" | "macOS" | "Windows" | "script" | "zip" | "other" | "damaged";
  /** A script's first line, with a BOM or carriage return if it has one. */
  shebang?: string;
  elf?: Elf;
  /** Why an ELF file could not be read. */
  malformed?: string;
  secrets: Finding[];
}

export function inspect(file: FileEntry): Inspected {
  let start: Buffer;
  try {
    start = file.read(0, FIRST_READ_BYTES);
  } catch (error) {
    if (error instanceof DamagedEntry && error.onlyChecksum)
      return { ...file, format: "damaged", secrets: [] };
    throw error;
  }
  const head = start.subarray(0, HEAD_BYTES);
  const isText = !head.includes(0) || /^(fffe|feff)/.test(head.toString("hex", 0, 2));
  const searched = isText && file.size <= MAX_SEARCHED_BYTES;
  const secrets = searched
    ? findSecrets(file.path, start.length < file.size ? file.read() : start)
    : [];
  return { ...file, secrets, ...identify(file, head) };
}

function identify(
  file: FileEntry,
  head: Buffer,
): Pick<Inspected, "format" | "shebang" | "elf" | "malformed"> {
  if (isElf(head)) {
    try {
      return { format: "elf", elf: readElf(file) };
    } catch (error) {
      if (!(error instanceof MalformedElf)) throw error;
      return { format: "elf", malformed: error.message };
    }
  }
  const magic = head.toString("hex", 0, 5);
  if (/^(efbbbf)?2321/.test(magic))
    return { format: "script", shebang: head.toString().split("\n")[0] };
  // A Java class starts like a universal Mach-O file.
  const isMachO =
    /^(c[ef]faedfe|feedfac[ef]|cafebabe)/.test(magic) && !file.path.endsWith(".class");
  if (isMachO) return { format: "macOS" };
  if (magic.startsWith("4d5a") && head.includes(0)) return { format: "Windows" };
  return { format: magic.startsWith("504b0304") ? "zip" : "other" };
}

export function isProgram(file: Inspected | undefined): boolean {
  return file?.format === "script" || file?.elf?.type === "program";
}
