import { createHash } from "node:crypto";
import { createWriteStream } from "node:fs";
import { pipeline } from "node:stream/promises";
import { ZipArchive } from "archiver";
import { writeAtomically } from "../system/temporary.ts";
import { type Deflated, deflateFile } from "./deflate.ts";
import { byPath, type Entry, totalSize } from "./entry.ts";

/** A day into 1980, so that it is a valid zip date in whichever time zone it is unpacked. */
const FIXED_DATE = new Date("1980-01-02T00:00:00Z");
/** How many files are deflated ahead of the one being written. */
const READ_AHEAD = 64;

export interface WrittenZip {
  codeSha256: string;
  zippedBytes: number;
  unzippedBytes: number;
}

interface WriteHooks {
  onProgress?(fraction: number): void;
  /** Called before the zip takes its place, which it does not if this throws. */
  approve?(zippedBytes: number): void;
}

/** Writes a zip whose bytes depend on nothing but `entries`. It appears whole or not at all. */
export function writeZip(
  destination: string,
  entries: readonly Entry[],
  { onProgress, approve }: WriteHooks = {},
): Promise<WrittenZip> {
  const unzippedBytes = totalSize(entries);
  let deflatedBytes = 0;
  const onBytes = (count: number): void => {
    deflatedBytes += count;
    onProgress?.(deflatedBytes / unzippedBytes);
  };

  return writeAtomically(destination, async (draft) => {
    const archive = new ZipArchive();
    const hash = createHash("sha256");
    const file = createWriteStream(draft);
    const written = pipeline(archive, file);
    archive.on("data", (chunk: Buffer) => hash.update(chunk));
    fill(archive, entries.toSorted(byPath), onBytes).catch((error) => archive.destroy(error));
    await written;
    approve?.(file.bytesWritten);
    return { codeSha256: hash.digest("base64"), zippedBytes: file.bytesWritten, unzippedBytes };
  });
}

async function fill(
  archive: ZipArchive,
  entries: Entry[],
  onBytes: (n: number) => void,
): Promise<void> {
  const ready = acceptDeflated(archive);
  const ahead = new Map<Entry, Promise<Deflated>>();
  const start = (entry: Entry | undefined): void => {
    if (entry?.type !== "file" || entry.size === 0) return;
    const deflating = deflateFile(entry, onBytes);
    deflating.catch(() => {}); // Thrown below, when its turn comes.
    ahead.set(entry, deflating);
  };

  for (const entry of entries.slice(0, READ_AHEAD)) start(entry);
  for (const [index, entry] of entries.entries()) {
    start(entries[index + READ_AHEAD]);
    const deflated = await ahead.get(entry);
    ahead.delete(entry);
    if (archive.destroyed) return;
    if (deflated) ready.set(deflated.data, deflated);
    archive.append(deflated?.data ?? Buffer.alloc(0), {
      name: entry.type === "folder" ? `${entry.path}/` : entry.path,
      mode: entry.mode,
      date: FIXED_DATE,
      store: !deflated,
      ...(entry.type === "link" && { type: "symlink", linkname: entry.target }),
    });
  }
  await archive.finalize();
}

interface EngineEntry {
  setCrc(crc: number): void;
  setSize(size: number): void;
  setCompressedSize(size: number): void;
  getGeneralPurposeBit(): { useDataDescriptor(use: boolean): void };
}

interface Engine {
  _appendBuffer(
    entry: EngineEntry,
    source: Buffer,
    done: (e: null, entry: EngineEntry) => void,
  ): void;
  _writeLocalFileHeader(entry: EngineEntry): void;
  _afterAppend(entry: EngineEntry): void;
  write(data: Buffer): void;
}

/**
 * Teaches archiver to take data that is deflated already. Left to itself it deflates one entry at
 * a time on one core, which measured four times slower than `zip` on 11,000 files. The engine is
 * private, so archiver's version is pinned and the writer's tests read its output with other tools.
 */
function acceptDeflated(archive: ZipArchive): WeakMap<Buffer, Deflated> {
  const ready = new WeakMap<Buffer, Deflated>();
  const { engine } = (archive as unknown as { _module: { engine: Engine } })._module;
  const appendStored = engine._appendBuffer.bind(engine);
  engine._appendBuffer = (entry, source, done) => {
    const deflated = ready.get(source);
    if (!deflated) return appendStored(entry, source, done);
    entry.setCrc(deflated.crc);
    entry.setSize(deflated.size);
    entry.setCompressedSize(source.length);
    entry.getGeneralPurposeBit().useDataDescriptor(false);
    engine._writeLocalFileHeader(entry);
    engine.write(source);
    engine._afterAppend(entry);
    done(null, entry);
  };
  return ready;
}
