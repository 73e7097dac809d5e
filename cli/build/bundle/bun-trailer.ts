import { open } from "node:fs/promises";
import { UserError } from "../../errors.ts";

/** Ends the program that Bun appends to its executable. Just before it are 32 bits of flags. */
const TRAILER = Buffer.from("\n---- Bun! ----\n");
const FLAGS_BYTES = 4;
const CROSS_COMPILED_BYTECODE = 1 << 10;
const SEARCH_BYTES = 1 << 20;

/**
 * Bun notes, for its crash reports, whether the bytecode was made on another platform. Nothing else
 * in its output depends on the host, so with this flag set by the caller, every host gives the same
 * bytes.
 */
export async function setCrossCompiledFlag(executable: string, isSet: boolean): Promise<void> {
  const file = await open(executable, "r+");
  try {
    const buffer = Buffer.alloc(FLAGS_BYTES + SEARCH_BYTES + TRAILER.length);
    for (let end = (await file.stat()).size; end > 0; end -= SEARCH_BYTES) {
      const start = Math.max(0, end - SEARCH_BYTES - FLAGS_BYTES);
      const { bytesRead } = await file.read(buffer, 0, buffer.length, start);
      const at = buffer.subarray(0, bytesRead).lastIndexOf(TRAILER) - FLAGS_BYTES;
      if (at < 0) continue;
      const others = buffer.readInt32LE(at) & ~CROSS_COMPILED_BYTECODE;
      buffer.writeInt32LE(isSet ? others | CROSS_COMPILED_BYTECODE : others, at);
      await file.write(buffer, at, FLAGS_BYTES, start + at);
      return;
    }
    throw new UserError(
      "compile",
      "This Bun writes executables in a format that layerkit does not know.",
      'Set "bytecode": false or another "version" under "build".',
    );
  } finally {
    await file.close();
  }
}
