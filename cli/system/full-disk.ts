import { statfs } from "node:fs/promises";
import { UserError } from "../errors.ts";
import { formatBytes } from "../format.ts";
import { LIMITS } from "../lambda/limits.ts";

const SAYS_FULL = /ENOSPC|no space left on device/i;
/** Some tools, such as Bun, give no reason, and free the space again before they exit. */
const SAYS_NOT_WRITTEN = /(failed|unable|could not|cannot|couldn't) (to )?(write|copy)/i;

/**
 * The real cause, if a tool that worked in `folder` failed for lack of space. The tool's usual fix,
 * such as correcting the source, would be wrong.
 */
export async function asFullDiskError(
  error: unknown,
  folder: string,
): Promise<UserError | undefined> {
  if (!(error instanceof UserError) || error.code === "file-system") return undefined;
  const isCertain = SAYS_FULL.test(error.message);
  if (!isCertain && !SAYS_NOT_WRITTEN.test(error.message)) return undefined;
  const free = await statfs(folder).then(
    ({ bavail, bsize }) => bavail * bsize,
    () => Infinity,
  );
  // One file may be as large as a whole layer.
  const isLow = free < LIMITS.unzippedBytes;
  if (!isCertain && !isLow) return undefined;
  const cause = isLow
    ? `The disk is full: ${folder} has only ${formatBytes(free)} free.`
    : "The disk is full.";
  return new UserError(
    "file-system",
    `${cause}\n${error.message}`,
    "Free some space and run the command again. TMPDIR moves temporary files, and LAYERKIT_CACHE_DIR the cache.",
    { cause: error },
  );
}
