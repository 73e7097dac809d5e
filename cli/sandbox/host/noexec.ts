import { realpathSync } from "node:fs";
import { isWithin } from "../../system/paths.ts";
import { readProcessFile } from "./find-processes.ts";

/** Returns a test of whether a path is on a mount that forbids programs, as /tmp is on some servers. */
export function noexecTest(): (path: string) => boolean {
  const mounts = readProcessFile(process.pid, "mounts")
    .trim()
    .split("\n")
    .map((line) => {
      const [, point = "", , options = ""] = line.split(" ");
      return { point: unescaped(point), noexec: options.split(",").includes("noexec") };
    });
  return (path) => {
    const real = realpathSync(path);
    // The deepest mount decides, and of two in one place the later.
    const above = mounts.filter(({ point }) => isWithin(point, real));
    return above.sort((a, b) => a.point.length - b.point.length).at(-1)?.noexec ?? false;
  };
}

function unescaped(path: string): string {
  const bytes = path.replace(/\\([0-7]{3})/g, (_, code) => String.fromCharCode(parseInt(code, 8)));
  return Buffer.from(bytes, "latin1").toString();
}
