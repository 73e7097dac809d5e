import { promisify } from "node:util";
import { constants, crc32, deflateRaw } from "node:zlib";
import pLimit from "p-limit";
import type { FileEntry } from "./entry.ts";

// A large file is deflated in blocks, on all cores. Each block is primed with the bytes before it
// and ends on a byte boundary, so the blocks join into one ordinary stream of nearly the same size.
// The block size is fixed, so the bytes do not depend on how many cores there are.
const BLOCK_BYTES = 1 << 20;
const WINDOW_BYTES = 1 << 15;

const deflate = promisify(deflateRaw);
/** Enough to keep every thread busy, and few enough to bound the memory. */
const inFlight = pLimit(16);

export interface Deflated {
  data: Buffer;
  crc: number;
  size: number;
}

export async function deflateFile(
  file: FileEntry,
  onBytes: (n: number) => void,
): Promise<Deflated> {
  let crc = 0;
  const starts = Array.from(
    { length: Math.ceil(file.size / BLOCK_BYTES) },
    (_, n) => n * BLOCK_BYTES,
  );
  // Blocks start in order, which the running checksum relies on.
  const blocks = await inFlight.map(starts, async (start) => {
    const primed = Math.min(start, WINDOW_BYTES);
    const end = Math.min(start + BLOCK_BYTES, file.size);
    const bytes = file.read(start - primed, end);
    const block = bytes.subarray(primed);
    crc = crc32(block, crc);
    const deflated = await deflate(block, {
      ...(primed > 0 && { dictionary: bytes.subarray(0, primed) }),
      finishFlush: end === file.size ? constants.Z_FINISH : constants.Z_SYNC_FLUSH,
      // One trip to the thread pool for the whole block.
      chunkSize: block.length + (block.length >> 8) + 128,
    });
    onBytes(block.length);
    return deflated;
  });
  return { data: Buffer.concat(blocks), crc, size: file.size };
}
