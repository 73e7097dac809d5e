import { subtle } from "node:crypto";
import { mkdir, readFile, utimes, writeFile } from "node:fs/promises";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { constants, crc32, deflateRaw } from "node:zlib";
import { cachePath } from "../cache/kinds.ts";
import { sharedWork } from "../system/shared-work.ts";
import type { FileEntry } from "./entry.ts";

// A large file is deflated in blocks, on all cores. Each block is primed with the bytes before it
// and ends on a byte boundary, so the blocks join into one ordinary stream of nearly the same size.
// The block size is fixed, so the bytes do not depend on how many cores there are. An edit to a
// program changes two of its executable's 85 blocks, and the rest come from the cache.
export const BLOCK_BYTES = 1 << 20;
const WINDOW_BYTES = 1 << 15;
/** Enough to keep every thread busy, and few enough to bound the memory. */
const BLOCKS_AHEAD = Math.min(16, 3 * availableParallelism());
/** Another zlib may deflate differently, and the cache must never change the output. */
const DEFLATER = `${process.versions.zlib}-${process.arch}`;

const deflate = promisify(deflateRaw);
/** So that two zips that are written at once do not both deflate what they share. */
const shared = sharedWork<Buffer>();

export interface Block {
  data: Buffer;
  /** The CRC of the file from its start to the end of this block. */
  crc: number;
  size: number;
}

export async function* deflateInBlocks(file: FileEntry): AsyncGenerator<Block> {
  const ahead: Promise<Block>[] = [];
  let crc = 0;
  for (let start = 0; start < file.size; start += BLOCK_BYTES) {
    const primed = Math.min(start, WINDOW_BYTES);
    const size = Math.min(start + BLOCK_BYTES, file.size);
    const bytes = file.read(start - primed, size);
    crc = crc32(bytes.subarray(primed), crc);
    const totals = { crc, size };
    const block = cachedBlock(bytes, primed, size === file.size).then((data) => ({
      data,
      ...totals,
    }));
    block.catch(() => {}); // Thrown below, when its turn comes.
    if (ahead.push(block) > BLOCKS_AHEAD) yield await (ahead.shift() as Promise<Block>);
  }
  for (const block of ahead) yield await block;
}

async function cachedBlock(bytes: Buffer, primed: number, isLast: boolean): Promise<Buffer> {
  const hash = Buffer.from(await subtle.digest("SHA-256", bytes)).toString("hex");
  const name = `${hash}-${primed}-${Number(isLast)}-${DEFLATER}`;

  async function fetchOrMake(): Promise<Buffer> {
    const stored = await readStored(name);
    if (stored) return stored;
    const data = await deflate(bytes.subarray(primed), {
      ...(primed > 0 && { dictionary: bytes.subarray(0, primed) }),
      finishFlush: isLast ? constants.Z_FINISH : constants.Z_SYNC_FLUSH,
      // A buffer this large lets zlib deflate the block in one thread pool task.
      chunkSize: BLOCK_BYTES + (BLOCK_BYTES >> 8),
    });
    // If the cache is full or read-only, the next build is only slower.
    await store(name, data).catch(() => {});
    return data;
  }

  return shared(name, fetchOrMake);
}

/** The checksum includes the name, so a damaged, incomplete or renamed cache file is ignored. */
function checksum(name: string, data: Buffer): Buffer {
  const sum = Buffer.alloc(4);
  sum.writeUInt32LE(crc32(data, crc32(name)));
  return sum;
}

async function readStored(name: string): Promise<Buffer | undefined> {
  const path = cachePath(`blocks/${name}`);
  const stored = await readFile(path).catch(() => undefined);
  if (!stored?.subarray(0, 4).equals(checksum(name, stored.subarray(4)))) return undefined;
  await utimes(path, new Date(), new Date()).catch(() => {});
  return stored.subarray(4);
}

async function store(name: string, data: Buffer): Promise<void> {
  const folder = cachePath("blocks");
  await mkdir(folder, { recursive: true });
  await writeFile(join(folder, name), Buffer.concat([checksum(name, data), data]));
}
