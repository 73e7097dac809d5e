import { readFile, stat } from "node:fs/promises";
import { UsageError } from "../errors.ts";
import { MB } from "../lambda/limits.ts";
import { displayPath } from "../system/paths.ts";

/** Reads text as editors and shells really save it: UTF-8 or UTF-16, with or without a BOM. */
export async function readText(file: string, maxBytes: number = MB): Promise<string> {
  if ((await stat(file)).size > maxBytes) {
    throw new UsageError(
      "file-too-large",
      `${displayPath(file)} is larger than ${maxBytes / MB} MB.`,
      "Check that it is the right file.",
    );
  }
  return decodeText(await readFile(file), displayPath(file));
}

export function decodeText(bytes: Buffer, name: string): string {
  const encoding = detectEncoding(bytes);
  let text: string | undefined;
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    // It is in an unknown legacy encoding, and is refused below.
  }
  if (text === undefined || text.includes("\0")) {
    throw new UsageError("encoding", `${name} is not UTF-8 or UTF-16 text.`, "Save it as UTF-8.");
  }
  // Some tools add a BOM to a file that already has one.
  return text.replace(/^\uFEFF+/, "").replace(/\r\n?/g, "\n");
}

/** Detects UTF-16 without a BOM: the first character is ASCII, so one of its two bytes is zero. */
function detectEncoding([first, second]: Buffer): string {
  if ((first === 0xfe && second === 0xff) || first === 0) return "utf-16be";
  if ((first === 0xff && second === 0xfe) || second === 0) return "utf-16le";
  return "utf-8";
}
