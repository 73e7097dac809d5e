import fc from "fast-check";
import { bufferEntry, folderEntry, linkEntry } from "../../cli/zip/entry.ts";

const name = fc
  .oneof(
    fc.string({ unit: "grapheme", minLength: 1, maxLength: 6 }),
    fc.constantFrom("a", "é", "e\u0301", "日本語", "with space", "$HOME", "-x", "n".repeat(200)),
  )
  .filter((text) => !/^\.\.?$|[/\\:\p{C}]/u.test(text) && Buffer.byteLength(text) <= 255);

const content = fc.oneof(
  fc.constant(Buffer.alloc(0)),
  fc.uint8Array({ maxLength: 300 }).map((bytes) => Buffer.from(bytes)),
  // Sizes around the edges of the writer's blocks.
  fc
    .tuple(fc.uint8Array({ minLength: 1, maxLength: 50 }), fc.constantFrom(2 ** 20 - 1, 2 ** 20, 2 ** 20 + 1, 2 ** 21))
    .map(([pattern, size]) => Buffer.alloc(size, pattern)),
);

const leaf = fc.oneof(
  {
    weight: 4,
    arbitrary: fc.tuple(content, fc.constantFrom(0o644, 0o755)).map(
      ([bytes, mode]) =>
        (path) =>
          bufferEntry(path, bytes, mode),
    ),
  },
  { weight: 1, arbitrary: fc.constant(folderEntry) },
  { weight: 1, arbitrary: name.map((target) => (path) => linkEntry(path, target)) },
);

/** Random trees of files, empty folders and links, with awkward names and long paths. */
export const trees = fc
  .array(fc.tuple(fc.array(name, { maxLength: 4 }), name, leaf), { minLength: 1, maxLength: 10 })
  .map((leaves) => {
    const entries = new Map();
    leaves.forEach(([folders, last, make], index) => {
      for (let depth = 1; depth <= folders.length; depth++) {
        const path = folders.slice(0, depth).join("/");
        entries.set(path, folderEntry(path));
      }
      const path = [...folders, `${index}~${last}`].join("/");
      entries.set(path, make(path));
    });
    return [...entries.values()];
  });
