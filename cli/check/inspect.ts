import type { Finding } from "../artifact/finding.ts";
import { HEAD_BYTES, type Identified, identify } from "../binary/identify.ts";
import type { FileEntry } from "../zip/entry.ts";
import { DamagedEntry } from "../zip/read.ts";
import { findSecrets } from "./rules/secrets.ts";

/** Most files are smaller than this, and need only one read. */
const FIRST_READ_BYTES = 64 * 1024;
const MAX_SEARCHED_BYTES = 16 * 1024 * 1024;

/**
 * What the rules need to know about a file. It is collected once, since each read from a zip
 * decompresses the file.
 */
export interface Inspected extends Identified {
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
  return { ...identify(file, head), secrets };
}

export function isProgram(file: Inspected | undefined): boolean {
  return file?.format === "script" || file?.elf?.type === "program";
}

/** A file's content as text. Empty if it is missing, damaged or too large to search. */
export function textOf(file: Inspected | undefined): string {
  const isReadable = file && file.format !== "damaged" && file.size <= MAX_SEARCHED_BYTES;
  try {
    return isReadable ? file.read().toString() : "";
  } catch (error) {
    if (error instanceof DamagedEntry && error.onlyChecksum) return "";
    throw error;
  }
}
