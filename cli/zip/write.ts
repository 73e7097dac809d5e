import { createHash } from "node:crypto";
import { open } from "node:fs/promises";
import { writeAtomically } from "../system/temporary.ts";
import { openArchive } from "./archive.ts";
import { BLOCK_BYTES, type Block, deflateInBlocks } from "./blocks.ts";
import { byPath, type Entry, totalSize } from "./entry.ts";
import { deflateSmallFiles, isSmall } from "./small-files.ts";

const FLUSH_BYTES = 1 << 20;

export interface WrittenZip {
  codeSha256: string;
  zippedBytes: number;
  unzippedBytes: number;
}

interface WriteHooks {
  onProgress?(fraction: number): void;
  /** Called before the zip is moved into place. If it throws, the zip is discarded. */
  approve?(zippedBytes: number): void;
}

/** Writes a zip atomically. Its bytes depend only on `entries`. */
export function writeZip(
  destination: string,
  entries: readonly Entry[],
  { onProgress, approve }: WriteHooks = {},
): Promise<WrittenZip> {
  const sorted = entries.toSorted(byPath);
  const unzippedBytes = totalSize(entries);

  return writeAtomically(destination, async (draft) => {
    const file = await open(draft, "w");
    const hash = createHash("sha256");
    let pending: Buffer[] = [];
    let [pendingBytes, zippedBytes, doneBytes] = [0, 0, 0];
    const archive = openArchive((data) => {
      pending.push(data);
      pendingBytes += data.length;
    });

    async function flush(): Promise<void> {
      const data = Buffer.concat(pending, pendingBytes);
      [pending, pendingBytes] = [[], 0];
      zippedBytes += data.length;
      const written = file.writeFile(data);
      hash.update(data);
      await written;
      onProgress?.(doneBytes / unzippedBytes);
    }

    try {
      const small = deflateSmallFiles(sorted.filter(isSmall));
      for (const entry of sorted) {
        if (entry.type === "file" && entry.size > BLOCK_BYTES) {
          const [target, before] = [archive.addInBlocks(entry), doneBytes];
          for await (const block of deflateInBlocks(entry)) {
            target.write(block);
            doneBytes = before + block.size;
            await flush();
          }
          target.end();
        } else {
          const content = isSmall(entry) ? ((await small.next()).value as Block) : undefined;
          archive.add(entry, content);
          doneBytes += content?.size ?? 0;
          if (pendingBytes >= FLUSH_BYTES) await flush();
        }
      }
      archive.finish();
      await flush();
    } finally {
      await file.close();
    }
    approve?.(zippedBytes);
    return { codeSha256: hash.digest("base64"), zippedBytes, unzippedBytes };
  });
}
