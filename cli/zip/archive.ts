import { ZipArchive } from "archiver";
import type { Block } from "./blocks.ts";
import type { Entry } from "./entry.ts";

// archiver writes the zip's structure. By default it also deflates, one entry at a time on one
// core, and streams each header field separately: four times slower than `zip` on 11,000 files. So
// we give its internal engine data that is already deflated. That engine is a private API, so
// archiver's version is pinned, and the tests read the result with other tools.

/** A day into 1980, so that it is a valid zip date in whichever time zone it is unpacked. */
const FIXED_DATE = new Date("1980-01-02T00:00:00Z");
const NOTHING = Buffer.alloc(0);

interface Header {
  setCrc(crc: number): void;
  setSize(size: number): void;
  setCompressedSize(size: number): void;
  getGeneralPurposeBit(): { useDataDescriptor(use: boolean): void };
}

interface Engine {
  offset: number;
  entry(source: Buffer, details: object, done: (error: Error | null) => void): void;
  write(data: Buffer | string): void;
  finish(): void;
  _appendBuffer(header: Header, source: Buffer, done: () => void): void;
  _writeLocalFileHeader(header: Header): void;
  _afterAppend(header: Header): void;
}

export interface Archive {
  /** A folder, a link, an empty file, or a file with its deflated content. */
  add(entry: Entry, content?: Block): void;
  /**
   * A file whose sizes are not known yet. They are written after its data, so it can be streamed.
   */
  addInBlocks(entry: Entry): { write(block: Block): void; end(): void };
  finish(): void;
}

export function openArchive(onData: (data: Buffer) => void): Archive {
  const { engine } = (new ZipArchive() as unknown as { _module: { engine: Engine } })._module;
  const appendStored = engine._appendBuffer;
  engine.write = (data) => {
    engine.offset += data.length;
    // Names in plain ASCII come as strings.
    onData(typeof data === "string" ? Buffer.from(data) : data);
  };

  function append(entry: Entry, appendBuffer: Engine["_appendBuffer"]): void {
    engine._appendBuffer = appendBuffer;
    const details = {
      name: entry.path,
      type: entry.type === "file" ? "file" : entry.type === "link" ? "symlink" : "directory",
      linkname: entry.type === "link" ? entry.target : null,
      mode: entry.mode,
      date: FIXED_DATE,
      store: appendBuffer === appendStored,
    };
    engine.entry(NOTHING, details, (error) => {
      if (error) throw error;
    });
  }

  function describe(
    header: Header,
    { crc, size }: Omit<Block, "data">,
    deflatedBytes: number,
  ): void {
    header.setCrc(crc);
    header.setSize(size);
    header.setCompressedSize(deflatedBytes);
  }

  return {
    add(entry, content) {
      if (!content) return append(entry, appendStored);
      append(entry, (header) => {
        describe(header, content, content.data.length);
        header.getGeneralPurposeBit().useDataDescriptor(false);
        engine._writeLocalFileHeader(header);
        engine.write(content.data);
        engine._afterAppend(header);
      });
    },
    addInBlocks(entry) {
      let header: Header;
      append(entry, (made) => {
        header = made;
        engine._writeLocalFileHeader(header);
      });
      const start = engine.offset;
      return {
        write(block) {
          engine.write(block.data);
          describe(header, block, engine.offset - start);
        },
        end: () => engine._afterAppend(header),
      };
    },
    finish: () => engine.finish(),
  };
}
