import { mkdir, readdir, readFile, rename, rm, stat, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { cacheFolder } from "../system/cache-folder.ts";
import { hashFile } from "../system/hash.ts";
import { withTemporaryFolder, writeAtomically } from "../system/temporary.ts";

/** Written last, so a file without one was interrupted, and one that differs from it is damaged. */
interface Seal {
  size: number;
  mtimeMs: number;
  sha256: string;
}

/**
 * The path of a cached file, which `produce` makes first if it is missing or damaged. `produce`
 * gets an empty folder, and returns the file that it made there.
 */
export async function cachedFile(
  key: string,
  name: string,
  produce: (folder: string) => Promise<string>,
): Promise<string> {
  const folder = join(cacheFolder(), key);
  const file = join(folder, name);
  if (await isIntact(file)) return file;

  const { exclusively } = await import("../system/exclusive.ts");
  await exclusively(file, async () => {
    if (await isIntact(file)) return;
    await mkdir(folder, { recursive: true });
    for (const leftover of await readdir(folder)) {
      await rm(join(folder, leftover), { recursive: true, force: true });
    }
    await withTemporaryFolder(async (draft) => rename(await produce(draft), file), folder);
    const { size, mtimeMs } = await stat(file);
    const seal: Seal = { size, mtimeMs, sha256: await hashFile(file) };
    await writeAtomically(`${file}.seal`, (draft) => writeFile(draft, JSON.stringify(seal)));
  });
  return file;
}

async function isIntact(file: string): Promise<boolean> {
  try {
    const seal: Seal = JSON.parse(await readFile(`${file}.seal`, "utf8"));
    const { size, mtimeMs } = await stat(file);
    return (
      size === seal.size && (mtimeMs === seal.mtimeMs || (await hashFile(file)) === seal.sha256)
    );
  } catch {
    return false;
  }
}
