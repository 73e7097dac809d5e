import { constants, copyFile, writeFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { join } from "node:path";
import pLimit from "p-limit";
import { cachedFile } from "../cache/items.ts";
import { run } from "../system/run.ts";
import { diskEntry } from "../zip/disk-entry.ts";
import type { FileEntry } from "../zip/entry.ts";
import { platformName } from "./catalog.ts";
import { fetchTool, type ToolRequest } from "./fetch.ts";
import type { FetchOptions } from "./fetch-options.ts";

// postject takes 6 s and 870 MB for each executable. So it runs once for each Node binary, to
// inject an empty slot. A build then writes its blob into that slot. Node ignores the unused rest.

const SMALLEST_SLOT = 1 << 20;
const MARKER = Buffer.from("layerkit: the blob goes here\0");
const FUSE = "NODE_SEA_FUSE_fce680ab2cc467b6e072b8b5df1996b2";
const SEARCH_BYTES = 4 << 20;
const memoryHungry = pLimit(2);

/** Node's executable with `blob` inside, as an entry at `path`. */
export async function injectBlob(
  path: string,
  blob: Buffer,
  node: ToolRequest,
  options: FetchOptions,
): Promise<FileEntry> {
  // The slot's size depends only on the blob, so the output is the same whatever is cached.
  const slotBytes = Math.max(SMALLEST_SLOT, 2 ** Math.ceil(Math.log2(blob.length)));
  const base = diskEntry(path, await nodeWithSlot(node, slotBytes, options));
  const slot = findSlot(base);
  return {
    ...base,
    read(start = 0, end = base.size) {
      const bytes = base.read(start, end);
      if (start < slot + blob.length && end > slot) {
        blob.copy(bytes, Math.max(0, slot - start), Math.max(0, start - slot));
      }
      return bytes;
    },
  };
}

function nodeWithSlot(
  node: ToolRequest,
  slotBytes: number,
  options: FetchOptions,
): Promise<string> {
  const platform = platformName(node.platform);
  return cachedFile(
    `toolchains/sea-${node.version}-${platform}-${slotBytes}`,
    "node",
    async (folder) => {
      const [program, slot] = [join(folder, "node"), join(folder, "slot")];
      await copyFile(await fetchTool(node, options), program, constants.COPYFILE_FICLONE);
      await writeFile(slot, Buffer.concat([MARKER], slotBytes));
      const postject = createRequire(import.meta.url).resolve("postject/dist/cli.js");
      const inject = (): Promise<string> =>
        run(process.execPath, [postject, program, "NODE_SEA_BLOB", slot, "--sentinel-fuse", FUSE], {
          failure: {
            code: "compile",
            message: `postject could not prepare Node ${node.version}`,
            fix: 'It needs about 1 GB of memory. With that free, try another "version" under "build".',
          },
        });
      await options.reporter.step(`Preparing Node ${node.version} for ${platform}`, () =>
        memoryHungry(inject),
      );
      return program;
    },
  );
}

/** postject appends the slot, so the search starts from the end. */
function findSlot(file: FileEntry): number {
  for (let end = file.size; end > 0; end -= SEARCH_BYTES) {
    const start = Math.max(0, end - SEARCH_BYTES);
    const found = file.read(start, end + MARKER.length).indexOf(MARKER);
    if (found >= 0) return start + found;
  }
  throw new Error("The prepared Node binary has no slot.");
}
