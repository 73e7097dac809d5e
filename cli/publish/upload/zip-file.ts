import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";
import type { Artifact } from "../../artifact/record.ts";
import { UserError } from "../../errors.ts";
import { displayPath } from "../../system/paths.ts";

// A zip is sent from disk in small pieces. Memory stays flat however many regions there are, and
// each piece that the network takes is a sign of progress, which one large write would not give.

/** A multiple of 3, so that the pieces' base64 can be joined. */
export const CHUNK_BYTES = 48 * 1024;

/** The bytes from `start` up to, but not including, `end`. */
export function readChunks(file: string, start = 0, end = Infinity): AsyncIterable<Buffer> {
  return createReadStream(file, { start, end: end - 1, highWaterMark: CHUNK_BYTES });
}

/** The whole zip. It fails at the end unless those were the bytes that its record describes. */
export async function* readVerified({ zip, record }: Artifact): AsyncIterable<Buffer> {
  const hash = createHash("sha256");
  for await (const chunk of readChunks(zip)) {
    hash.update(chunk);
    yield chunk;
  }
  if (hash.digest("base64") === record.codeSha256) return;
  throw new UserError(
    "zip-changed",
    `${displayPath(zip)} is not the zip that was built.`,
    "Build it again.",
  );
}
