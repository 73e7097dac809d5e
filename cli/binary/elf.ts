import type { Architecture } from "../lambda/architectures.ts";

// Reads an ELF file the way the loader does, through its program headers, so that stripped files
// work too. Every offset and count comes from untrusted bytes, and is bounded before use.

export interface Elf {
  /** Unset for a machine that Lambda does not have. */
  architecture?: Architecture;
  /** The machine's name, for messages. */
  machine: string;
  type: "program" | "library" | "object";
  /** Made for Linux, rather than for another system that uses ELF. */
  linux: boolean;
  interpreter?: string;
  soname?: string;
  needed: string[];
  rpath: string[];
  runpath: string[];
  /** The symbol versions that it cannot load without, such as `GLIBC_2.34` of `libc.so.6`. */
  versionNeeds: { library: string; version: string }[];
}

export class MalformedElf extends Error {}

/** Anything that can be read by range: only the headers of a large binary are ever loaded. */
export interface Bytes {
  size: number;
  read(start: number, end: number): Buffer;
}

interface Segment {
  type: number;
  offset: number;
  address: number;
  size: number;
}

const MACHINES: Record<number, string> = {
  3: "32-bit x86",
  8: "MIPS",
  20: "PowerPC",
  21: "64-bit PowerPC",
  22: "s390",
  40: "32-bit ARM",
  62: "x86_64",
  183: "arm64",
  243: "RISC-V",
  258: "LoongArch",
};
const FILE = { executable: 2, shared: 3 };
const SEGMENT = { load: 1, dynamic: 2, interpreter: 3 };
const TAG = {
  needed: 1,
  strings: 5,
  stringsSize: 10,
  soname: 14,
  rpath: 15,
  runpath: 29,
  flags: 0x6ffffffb,
  versionNeeds: 0x6ffffffe,
  versionNeedCount: 0x6fffffff,
};
const PIE_FLAG = 0x08000000;
const WEAK_VERSION_FLAG = 2;
const MAX_ITEMS = 4096;
const MAX_STRING_BYTES = 4096;

export function isElf(head: Buffer): boolean {
  return head.toString("latin1", 0, 4) === "\x7fELF";
}

/** Throws `MalformedElf` where the loader would refuse the file. */
export function readElf(file: Bytes): Elf {
  const header = slice(file, 0, 52);
  const [is64Bit, littleEndian] = [header[4] === 2, header[5] === 1];
  const half = (at: number): number =>
    littleEndian ? header.readUInt16LE(at) : header.readUInt16BE(at);
  const [fileType, machineCode] = [half(16), half(18)];
  const machine = MACHINES[machineCode] ?? `machine ${machineCode}`;
  const native = is64Bit && littleEndian && (machine === "x86_64" || machine === "arm64");
  const elf: Elf = {
    architecture: native ? machine : undefined,
    machine: native || !/^(x86_64|arm64)$/.test(machine) ? machine : `a variant of ${machine}`,
    type:
      fileType === FILE.executable ? "program" : fileType === FILE.shared ? "library" : "object",
    linux: header[7] === 0 || header[7] === 3,
    needed: [],
    rpath: [],
    runpath: [],
    versionNeeds: [],
  };
  // Nothing more matters of a file that Lambda could not load in any case.
  if (!native || elf.type === "object") return elf;

  const segments = readSegments(file);
  const interpreter = segments.find(({ type, size }) => type === SEGMENT.interpreter && size > 0);
  if (interpreter) elf.interpreter = stringAt(file, interpreter.offset);
  const { positionIndependent, ...linking } = readDynamicSection(file, segments);
  // Some libraries, libc among them, name an interpreter too; a library also has a soname.
  if (positionIndependent || (interpreter && !linking.soname)) elf.type = "program";
  return { ...elf, ...linking };
}

function readSegments(file: Bytes): Segment[] {
  const header = slice(file, 0, 64);
  const [entryBytes, count] = [header.readUInt16LE(54), header.readUInt16LE(56)];
  if (entryBytes !== 56 || count === 0 || count > MAX_ITEMS) {
    throw new MalformedElf("its program headers are invalid");
  }
  const table = slice(file, word(header, 32), count * entryBytes);
  const segments = Array.from({ length: count }, (_, index) => ({
    type: table.readUInt32LE(index * entryBytes),
    offset: word(table, index * entryBytes + 8),
    address: word(table, index * entryBytes + 16),
    size: word(table, index * entryBytes + 32),
  }));
  if (
    segments.some((s) => s.type === SEGMENT.load && s.size > 0 && s.offset + s.size > file.size)
  ) {
    throw new MalformedElf("it is cut short");
  }
  return segments;
}

function readTags(file: Bytes, segments: Segment[]): [tag: number, value: number][] {
  const dynamic = segments.find(({ type, size }) => type === SEGMENT.dynamic && size > 0);
  if (!dynamic) return [];
  const table = slice(file, dynamic.offset, Math.min(dynamic.size, MAX_ITEMS * 16));
  const tags: [tag: number, value: number][] = [];
  for (let at = 0; at + 16 <= table.length && word(table, at) !== 0; at += 16) {
    tags.push([word(table, at), word(table, at + 8)]);
  }
  return tags;
}

/**
 * The names of the symbols that a binary defines or needs, each ended by a NUL. It is empty if they
 * cannot be read.
 */
export function symbolNames(file: Bytes): string {
  try {
    const segments = readSegments(file);
    const tags = new Map(readTags(file, segments));
    const start = offsetOf(tags.get(TAG.strings), segments);
    return slice(file, start, tags.get(TAG.stringsSize) ?? 0).toString("latin1");
  } catch (error) {
    if (error instanceof MalformedElf) return "";
    throw error;
  }
}

function readDynamicSection(
  file: Bytes,
  segments: Segment[],
): Partial<Elf> & { positionIndependent?: boolean } {
  const tags = readTags(file, segments);
  if (tags.length === 0) return {};

  const values = (wanted: number): number[] =>
    tags.filter(([tag]) => tag === wanted).map(([, value]) => value);
  const text = (index: number): string =>
    stringAt(file, offsetOf(values(TAG.strings)[0], segments) + index);
  const paths = (tag: number): string[] => values(tag).flatMap((index) => text(index).split(":"));
  const [needs] = values(TAG.versionNeeds);
  const [needCount = 0] = values(TAG.versionNeedCount);
  return {
    positionIndependent: values(TAG.flags).some((flags) => flags & PIE_FLAG),
    soname: values(TAG.soname).map(text)[0],
    needed: values(TAG.needed).map(text),
    rpath: paths(TAG.rpath),
    runpath: paths(TAG.runpath),
    versionNeeds: needs ? readVersionNeeds(file, offsetOf(needs, segments), needCount, text) : [],
  };
}

function readVersionNeeds(
  file: Bytes,
  start: number,
  count: number,
  text: (index: number) => string,
): Elf["versionNeeds"] {
  let budget = MAX_ITEMS;
  /** Both levels are chains of 16-byte records that end with the distance to the next one. */
  function* chain(first: number, length: number): Generator<[Buffer, number]> {
    for (let at = first, left = length; left > 0; left--) {
      if (--budget < 0) throw new MalformedElf("it lists too many symbol versions");
      const record = slice(file, at, 16);
      yield [record, at];
      if (record.readUInt32LE(12) === 0) return;
      at += record.readUInt32LE(12);
    }
  }

  const needs: Elf["versionNeeds"] = [];
  for (const [need, at] of chain(start, count)) {
    const library = text(need.readUInt32LE(4));
    for (const [version] of chain(at + need.readUInt32LE(8), need.readUInt16LE(2))) {
      if (version.readUInt16LE(4) & WEAK_VERSION_FLAG) continue;
      needs.push({ library, version: text(version.readUInt32LE(8)) });
    }
  }
  return needs;
}

/** Where in the file the bytes at a memory address come from. */
function offsetOf(address: number | undefined, segments: Segment[]): number {
  for (const { type, address: start, size, offset } of segments) {
    if (
      address !== undefined &&
      type === SEGMENT.load &&
      address >= start &&
      address < start + size
    ) {
      return offset + address - start;
    }
  }
  throw new MalformedElf("its dynamic section points outside the file");
}

function word(bytes: Buffer, at: number): number {
  return Number(bytes.readBigUInt64LE(at));
}

function slice(file: Bytes, start: number, length: number): Buffer {
  if (start + length > file.size) throw new MalformedElf("it is cut short");
  return file.read(start, start + length);
}

function stringAt(file: Bytes, start: number): string {
  const bytes = slice(file, start, Math.max(1, Math.min(MAX_STRING_BYTES, file.size - start)));
  const end = bytes.indexOf(0);
  if (end < 0) throw new MalformedElf("a name in it has no end");
  return bytes.toString("utf8", 0, end);
}

/** The ELF in `file`, or `undefined` if it is something else or malformed. */
export function tryReadElf(file: Bytes): Elf | undefined {
  try {
    return isElf(file.read(0, 4)) ? readElf(file) : undefined;
  } catch (error) {
    if (error instanceof MalformedElf) return undefined;
    throw error;
  }
}
