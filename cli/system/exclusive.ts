import { mkdir } from "node:fs/promises";
import { dirname, join, relative } from "node:path";
import { lock } from "proper-lockfile";
import { errorCode, UserError } from "../errors.ts";
import { cacheFolder } from "./cache-folder.ts";
import { sha256 } from "./hash.ts";

const POLL_MS = 100;
const MAX_WAIT_MINUTES = 30;

interface LockOptions {
  /** The lock is this path with `.lock` added. The default is in the cache. */
  file?: string;
  /** Called once, if another process holds the lock. */
  onWait?(): void;
}

/**
 * Runs `work` while holding a lock on the path `subject`, across all processes. The lock of a killed process
 * expires after 10 seconds.
 */
export async function exclusively<T>(
  subject: string,
  work: () => Promise<T>,
  options: LockOptions = {},
): Promise<T> {
  // Relative, since two processes may reach one cache by different paths.
  const name = sha256(relative(cacheFolder(), subject)).slice(0, 32);
  const { file = join(cacheFolder(), "locks", name), onWait } = options;
  await mkdir(dirname(file), { recursive: true });
  const release = await acquire(file, subject, onWait);
  try {
    return await work();
  } finally {
    await release().catch(() => {});
  }
}

async function acquire(
  file: string,
  subject: string,
  onWait?: () => void,
): Promise<() => Promise<void>> {
  for (let waited = 0; waited < MAX_WAIT_MINUTES * 60_000; waited += POLL_MS) {
    try {
      // A lock can be lost while the machine sleeps. At worst some work is repeated, so go on.
      return await lock(file, { realpath: false, stale: 10_000, onCompromised() {} });
    } catch (error) {
      if (errorCode(error) !== "ELOCKED") throw error;
      if (waited === 0) onWait?.();
      await new Promise((resume) => setTimeout(resume, POLL_MS));
    }
  }
  throw new UserError(
    "busy",
    `Another layerkit has held ${subject} for ${MAX_WAIT_MINUTES} minutes.`,
    "Let it finish, or stop it, and run the command again.",
  );
}
