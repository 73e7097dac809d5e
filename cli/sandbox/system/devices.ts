import { existsSync, mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";

// Lambda's /dev is small. With no /dev/shm, Python's multiprocessing.Pool fails. With no /dev/fd,
// so does bash's `<(command)`. With no /dev/ptmx, no terminal can be opened.

const DEVICES = ["/dev/full", "/dev/null", "/dev/random", "/dev/urandom", "/dev/zero"];
const STREAMS = ["stdin", "stdout", "stderr"];

/** Makes /dev under `root`. Returns the host's devices that have to be mounted in it. */
export function layOutDevices(root: string): string[] {
  mkdirSync(join(root, "dev"), { recursive: true });
  for (const [descriptor, name] of STREAMS.entries())
    symlinkSync(`/proc/self/fd/${descriptor}`, join(root, "dev", name));
  return DEVICES.filter((path) => existsSync(path));
}
