import { execFileSync } from "node:child_process";
import { closeSync, constants, openSync, rmSync } from "node:fs";
import { Socket } from "node:net";
import type { Readable } from "node:stream";

/** Bounds our memory. A longer line is cut into several. */
const MAX_LINE_LENGTH = 4 * 1024 * 1024;

export interface Pipe {
  /** For the child's stdout and stderr. Call `release` once the child has it. */
  descriptor: number;
  release(): void;
  output: Readable;
}

/**
 * A real pipe. Node's own "pipes" are sockets, on which a script's `echo > /dev/stderr` fails; and
 * one pipe for both streams keeps their lines in order.
 */
export function openPipe(path: string): Pipe {
  execFileSync("mkfifo", [path]);
  const output = new Socket({
    fd: openSync(path, constants.O_RDONLY | constants.O_NONBLOCK),
    writable: false,
  });
  const descriptor = openSync(path, constants.O_WRONLY);
  rmSync(path);
  return { descriptor, output, release: () => closeSync(descriptor) };
}

/** Settles when the stream has closed, and its last, unfinished, line has been passed on too. */
export function readLines(stream: Readable, onLine: (line: string) => void): Promise<void> {
  let rest = "";
  function passOnLong(line: string): string {
    let left = line;
    for (; left.length > MAX_LINE_LENGTH; left = left.slice(MAX_LINE_LENGTH))
      onLine(left.slice(0, MAX_LINE_LENGTH));
    return left;
  }
  stream.setEncoding("utf8").on("data", (text: string) => {
    const lines = (rest + text).split("\n");
    const unfinished = lines.pop() ?? "";
    for (const line of lines) onLine(passOnLong(line).replace(/\r$/, ""));
    rest = passOnLong(unfinished);
  });
  return new Promise((resolve) => {
    stream
      .on("error", () => {})
      .on("close", () => {
        if (rest) onLine(rest);
        resolve();
      });
  });
}
