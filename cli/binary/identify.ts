import type { FileEntry } from "../zip/entry.ts";
import { type Elf, isElf, MalformedElf, readElf } from "./elf.ts";

/** Enough of a file's start to tell its format. */
export const HEAD_BYTES = 256;

export interface Identified extends FileEntry {
  format: "elf" | "macOS" | "Windows" | "script" | "zip" | "other" | "damaged";
  /** A script's first line, with a BOM or carriage return if it has one. */
  shebang?: string;
  elf?: Elf;
  /** Why an ELF file could not be read. */
  malformed?: string;
}

/** Tells a file's format from its first bytes, whatever its name says. */
export function identify(file: FileEntry, head: Buffer = file.read(0, HEAD_BYTES)): Identified {
  if (isElf(head)) {
    try {
      return { ...file, format: "elf", elf: readElf(file) };
    } catch (error) {
      if (!(error instanceof MalformedElf)) throw error;
      return { ...file, format: "elf", malformed: error.message };
    }
  }
  const magic = head.toString("hex", 0, 5);
  if (/^(efbbbf)?2321/.test(magic))
    return { ...file, format: "script", shebang: head.toString().split("\n")[0] };
  // A Java class starts like a universal Mach-O file.
  const isMachO =
    /^(c[ef]faedfe|feedfac[ef]|cafebabe)/.test(magic) && !file.path.endsWith(".class");
  if (isMachO) return { ...file, format: "macOS" };
  if (magic.startsWith("4d5a") && head.includes(0)) return { ...file, format: "Windows" };
  return { ...file, format: magic.startsWith("504b0304") ? "zip" : "other" };
}
