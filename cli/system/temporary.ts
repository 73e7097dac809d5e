import { randomBytes } from "node:crypto";
import { rmSync } from "node:fs";
import { mkdir, rename, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import { onExit } from "signal-exit";

const REMOVAL = { recursive: true, force: true, maxRetries: 3 };

/** Lends `work` a path that is removed afterwards, also if the process is told to stop meanwhile. */
async function withTemporaryPath<T>(
  prefix: string,
  work: (path: string) => Promise<T>,
): Promise<T> {
  const path = `${prefix}${randomBytes(6).toString("hex")}.tmp`;
  const forget = onExit(() => rmSync(path, REMOVAL));
  try {
    return await work(path);
  } finally {
    await rm(path, REMOVAL);
    forget();
  }
}

export function withTemporaryFolder<T>(
  work: (folder: string) => Promise<T>,
  parent: string = tmpdir(),
): Promise<T> {
  return withTemporaryPath(join(parent, "layerkit-"), async (folder) => {
    await mkdir(folder, { mode: 0o700 });
    return work(folder);
  });
}

/** Has `write` make a draft beside `destination`, which then appears whole or not at all. */
export async function writeAtomically<T>(
  destination: string,
  write: (draft: string) => Promise<T>,
): Promise<T> {
  await mkdir(dirname(destination), { recursive: true });
  return withTemporaryPath(
    join(dirname(destination), `.${basename(destination)}-`),
    async (draft) => {
      const result = await write(draft);
      await rename(draft, destination);
      return result;
    },
  );
}
