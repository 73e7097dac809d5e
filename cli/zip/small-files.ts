import { availableParallelism } from "node:os";
import { Worker } from "node:worker_threads";
import { crc32, deflateRawSync } from "node:zlib";
import { BLOCK_BYTES, type Block } from "./blocks.ts";
import { type Entry, type FileEntry, totalSize } from "./entry.ts";

// Small files go to worker threads, hundreds at a time. With zlib's asynchronous API, the overhead
// of each call on the main thread is larger than the cost of deflating the file.

const BATCH = { files: 256, bytes: 1 << 20 };
/** Fewer bytes than this are deflated in less time than a worker takes to start. */
const WORTH_A_WORKER = 1 << 18;
const WORKERS = Math.min(8, availableParallelism());

const WORKER_SOURCE = `
const { parentPort } = require("node:worker_threads");
const { crc32, deflateRawSync } = require("node:zlib");
parentPort.on("message", ({ bytes, sizes }) => {
  let at = 0;
  const files = sizes.map((size) => bytes.subarray(at, (at += size)));
  const parts = files.map((file) => deflateRawSync(file));
  const data = new Uint8Array(Buffer.concat(parts));
  parentPort.postMessage({ data, lengths: parts.map((part) => part.length), crcs: files.map((file) => crc32(file)) }, [data.buffer]);
});`;

interface Result {
  data: Uint8Array;
  lengths: number[];
  crcs: number[];
}

interface Thread {
  worker: Worker;
  waiting: { resolve(result: Result): void; reject(error: Error): void }[];
}

const threads: Thread[] = [];
/** Deflated files, for reuse: the zips of the two architectures share most of their files. */
const remembered = new WeakMap<FileEntry["read"], Promise<Block>>();
/** The files of a larger zip are not kept, to save memory. */
const REMEMBERED_BYTES = 64 << 20;

export const isSmall = (entry: Entry): entry is FileEntry =>
  entry.type === "file" && entry.size > 0 && entry.size <= BLOCK_BYTES;

/** Starts deflating files in the workers, while the main thread runs the checks. */
export function deflateAhead(entries: readonly Entry[]): void {
  const files = entries.filter(isSmall);
  const totalBytes = totalSize(files);
  if (totalBytes > REMEMBERED_BYTES) return;
  for (const batch of batchesOf(files)) void deflateBatch(batch, totalBytes);
}

/** Yields each of `files` deflated, in order. Only a few batches are read ahead. */
export async function* deflateSmallFiles(files: readonly FileEntry[]): AsyncGenerator<Block, void> {
  const totalBytes = totalSize(files);
  const ahead: Promise<Block[]>[] = [];
  for (const batch of batchesOf(files)) {
    if (ahead.push(deflateBatch(batch, totalBytes)) > 4 * WORKERS)
      yield* await (ahead.shift() as Promise<Block[]>);
  }
  for (const batch of ahead) yield* await batch;
}

function deflateBatch(batch: readonly FileEntry[], totalBytes: number): Promise<Block[]> {
  const deflated = totalBytes <= REMEMBERED_BYTES ? remembered : new Map<object, Promise<Block>>();
  const fresh = batch.filter(({ read }) => !deflated.has(read));
  const blocks =
    totalBytes >= WORTH_A_WORKER && fresh.length > 0
      ? deflateOnThread(fresh)
      : Promise.resolve(fresh.map(deflateHere));
  for (const [index, { read }] of fresh.entries())
    deflated.set(
      read,
      blocks.then((all) => all[index] as Block),
    );
  const whole = Promise.all(batch.map(({ read }) => deflated.get(read) as Promise<Block>));
  whole.catch(() => {}); // Thrown when its turn comes.
  return whole;
}

function* batchesOf(files: readonly FileEntry[]): Generator<FileEntry[]> {
  let [batch, bytes]: [FileEntry[], number] = [[], 0];
  for (const file of files) {
    bytes += file.size;
    if (batch.push(file) < BATCH.files && bytes < BATCH.bytes) continue;
    yield batch;
    [batch, bytes] = [[], 0];
  }
  yield batch;
}

function deflateHere(file: FileEntry): Block {
  const bytes = file.read();
  return { data: deflateRawSync(bytes), crc: crc32(bytes), size: file.size };
}

async function deflateOnThread(files: readonly FileEntry[]): Promise<Block[]> {
  const sizes = files.map(({ size }) => size);
  const bytes = new Uint8Array(sizes.reduce((total, size) => total + size, 0));
  let at = 0;
  for (const file of files) {
    bytes.set(file.read(), at);
    at += file.size;
  }

  const { worker, waiting } = leastBusyThread();
  worker.ref();
  worker.postMessage({ bytes, sizes }, [bytes.buffer]);
  const { data, lengths, crcs } = await new Promise<Result>((resolve, reject) =>
    waiting.push({ resolve, reject }),
  );
  at = 0;
  return lengths.map((length, index) => {
    at += length;
    return {
      data: Buffer.from(data.buffer, at - length, length),
      crc: crcs[index] ?? 0,
      size: sizes[index] ?? 0,
    };
  });
}

function leastBusyThread(): Thread {
  const [idlest] = threads.toSorted((a, b) => a.waiting.length - b.waiting.length);
  if (idlest && (idlest.waiting.length === 0 || threads.length === WORKERS)) return idlest;

  const thread: Thread = {
    worker: new Worker(WORKER_SOURCE, { eval: true, execArgv: [] }),
    waiting: [],
  };
  thread.worker.on("message", (result) => {
    thread.waiting.shift()?.resolve(result);
    if (thread.waiting.length === 0) thread.worker.unref();
  });
  thread.worker.on("error", (error) => {
    threads.splice(threads.indexOf(thread), 1);
    for (const { reject } of thread.waiting) reject(error);
  });
  threads.push(thread);
  return thread;
}
