import { statSync } from "node:fs";
import { buffer } from "node:stream/consumers";
import { createScanner, type SyntaxKind } from "jsonc-parser";
import { UsageError } from "../errors.ts";
import { LIMITS } from "../lambda/limits.ts";
import { displayPath } from "../system/paths.ts";
import { parseJsonc } from "./jsonc.ts";
import { decodeText, readText } from "./text-file.ts";

/** Enough for the largest event, even in UTF-16. */
const MAX_FILE_BYTES = 2 * LIMITS.payloadBytes;

/** An event from a file, or from stdin for `-`, as plain JSON. */
export async function readEvent(file: string): Promise<Buffer> {
  const stats = file === "-" ? undefined : statSync(file, { throwIfNoEntry: false });
  if (file !== "-" && (!stats || stats.isDirectory())) {
    throw new UsageError(
      "missing-file",
      `${displayPath(file)} ${stats ? "is a folder" : "does not exist"}.`,
      "Give --event a JSON file, or - to read stdin.",
    );
  }
  const name = file === "-" ? "stdin" : displayPath(file);
  const text =
    file === "-"
      ? decodeText(await buffer(process.stdin), name)
      : await readText(file, MAX_FILE_BYTES);
  try {
    JSON.parse(text);
  } catch {
    // It may be JSON with comments. If not, this reports where the mistake is.
    parseJsonc(text, name);
  }
  return Buffer.from(compact(text));
}

/**
 * Removes comments token by token, since parsing and writing the JSON again would round large
 * numbers.
 */
function compact(text: string): string {
  const END: SyntaxKind = 17;
  const scanner = createScanner(text, true);
  const tokens: string[] = [];
  while (scanner.scan() !== END) {
    const token = text.slice(scanner.getTokenOffset(), scanner.getPosition());
    if ((token === "}" || token === "]") && tokens.at(-1) === ",") tokens.pop();
    tokens.push(token);
  }
  return tokens.join("");
}
