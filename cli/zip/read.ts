import { readFile, stat } from "node:fs/promises";
import { crc32, inflateRawSync } from "node:zlib";
import yauzl from "yauzl";
import { errorMessage, UsageError, UserError } from "../errors.ts";
import { formatBytes } from "../format.ts";
import { LIMITS, MB } from "../lambda/limits.ts";
import { displayPath } from "../system/paths.ts";
import { type Entry, EXECUTABLE, READABLE } from "./entry.ts";

/** A larger zip is over Lambda's unzipped limit, even if nothing in it is compressed. */
const MAX_ZIP_BYTES = LIMITS.unzippedBytes + 50 * MB;
const MAX_ENTRIES = 300_000;
const MAX_LINK_BYTES = 4096;
const TYPE = { mask: 0o170000, folder: 0o040000, link: 0o120000 };
const METHOD = { stored: 0, deflated: 8 };

/** An entry whose data does not match its header in the zip. */
export class DamagedEntry extends UserError {
  /** The entry's checksum is wrong, and nothing else is. */
  readonly onlyChecksum: boolean;

  constructor(zip: string, path: string, problem: string, onlyChecksum = false) {
    super(
      "bad-zip",
      `${displayPath(zip)} is damaged: ${path} ${problem}.`,
      "Make or fetch the zip again.",
    );
    this.onlyChecksum = onlyChecksum;
  }
}

/**
 * Lists any zip. Names are returned as stored, even unsafe ones. A file is inflated when it is
 * read, never past its declared size, and only the last one read is kept in memory.
 */
export async function readZip(file: string): Promise<Entry[]> {
  const { size } = await stat(file).catch(() => {
    throw new UsageError("missing-file", `${displayPath(file)} does not exist.`, "Check the path.");
  });
  if (size > MAX_ZIP_BYTES) {
    throw unreadable(
      file,
      `it is ${formatBytes(size)}, and a layer unzips to under ${formatBytes(LIMITS.unzippedBytes)}`,
    );
  }
  const bytes = await readFile(file);
  const headers = await readDirectory(bytes).catch((error) => {
    const cutShort = /central directory record signature not found/.test(errorMessage(error));
    if (!cutShort) throw unreadable(file, errorMessage(error));
    throw unreadable(
      file,
      bytes.toString("latin1", 0, 2) === "PK" ? "it is cut short" : "it is not a zip",
    );
  });

  let last: { header: yauzl.Entry; content: Buffer } | undefined;
  return headers.map((header): Entry => {
    const name = nameOf(header);
    const path = name.replace(/\/$/, "");
    const stored = header.externalFileAttributes >>> 16;
    const content = (): Buffer => {
      if (last?.header !== header) last = { header, content: inflate(bytes, header, file, path) };
      return last.content;
    };
    // Zips made on Windows store no modes.
    const modeOr = (fallback: number): number => (stored === 0 ? fallback : stored & 0o777);

    if (name.endsWith("/") || (stored & TYPE.mask) === TYPE.folder) {
      return { type: "folder", path, mode: modeOr(EXECUTABLE) };
    }
    if ((stored & TYPE.mask) === TYPE.link) {
      if (header.uncompressedSize > MAX_LINK_BYTES)
        throw new DamagedEntry(file, path, "is too long for a link");
      return { type: "link", path, mode: EXECUTABLE, target: content().toString() };
    }
    const read = (start?: number, end?: number): Buffer => content().subarray(start, end);
    return { type: "file", path, mode: modeOr(READABLE), size: header.uncompressedSize, read };
  });
}

function unreadable(file: string, reason: string): UserError {
  return new UserError(
    "bad-zip",
    `${displayPath(file)} cannot be read as a layer: ${reason}.`,
    "Make or fetch the zip again.",
  );
}

function readDirectory(bytes: Buffer): Promise<yauzl.Entry[]> {
  return new Promise((resolve, reject) => {
    // If yauzl decodes the names, it stops at the first unsafe one. `check` must report those
    // instead.
    yauzl.fromBuffer(bytes, { decodeStrings: false, validateEntrySizes: false }, (error, zip) => {
      if (error) return reject(error);
      if (zip.entryCount > MAX_ENTRIES) {
        zip.on("error", () => {}).close();
        return reject(new Error(`it has more than ${MAX_ENTRIES} entries`));
      }
      const headers: yauzl.Entry[] = [];
      zip.on("entry", (header) => headers.push(header));
      zip.on("end", () => resolve(headers)).on("error", reject);
    });
  });
}

/** Linux tools write names in UTF-8, even when they do not set the zip's UTF-8 flag. */
function nameOf(header: yauzl.Entry): string {
  return (header.fileName as unknown as Buffer).toString().replace(/^(\.\/)+(?=.)/, "");
}

function inflate(zip: Buffer, header: yauzl.Entry, file: string, path: string): Buffer {
  const {
    compressionMethod: method,
    uncompressedSize: size,
    relativeOffsetOfLocalHeader: at,
  } = header;
  const damaged = (problem: string): DamagedEntry => new DamagedEntry(file, path, problem);
  if (header.isEncrypted()) throw damaged("is encrypted");
  if (method !== METHOD.stored && method !== METHOD.deflated)
    throw damaged("is not compressed with deflate");
  if (size >= LIMITS.unzippedBytes) throw damaged("is larger than a whole layer may be");
  if (at + 30 > zip.length || zip.toString("latin1", at, at + 4) !== "PK\x03\x04") {
    throw damaged("is not where the zip says");
  }

  const start = at + 30 + zip.readUInt16LE(at + 26) + zip.readUInt16LE(at + 28);
  let content = zip.subarray(start, start + header.compressedSize);
  try {
    // Inflate into one buffer of the right size, to avoid joining many small ones.
    const bounds = { maxOutputLength: Math.max(1, size), chunkSize: Math.max(64, size + 1) };
    if (method === METHOD.deflated) content = inflateRawSync(content, bounds);
  } catch {
    throw damaged("does not inflate to the size that it declares");
  }
  if (content.length !== size) throw damaged("is not the size that it declares");
  if (crc32(content) !== header.crc32)
    throw new DamagedEntry(file, path, "fails its checksum", true);
  return content;
}
