import { appendFileSync, readFileSync, renameSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

// The two halves meet in a file. Writing it is synchronous, so a call is there before the function's
// response is, also after a crash; and it makes no request that could itself be recorded.

const FILE = join(tmpdir(), "http-monitor.ndjson");
const MAX_BYTES = 1 << 20;

export interface Call {
  requestId?: string;
  method: string;
  url: string;
  status?: number;
  /** In place of a status, the code of the error that ended it. */
  error?: string;
  /** Until the response's headers. */
  durationMs: number;
}

export function saveCall(call: Call): void {
  if ((statSync(FILE, { throwIfNoEntry: false })?.size ?? 0) < MAX_BYTES)
    appendFileSync(FILE, `${JSON.stringify(call)}\n`);
}

/** The calls since the last time. `truncated` if there were too many to keep. */
export function takeCalls(): { calls: Call[]; truncated: boolean } {
  if (!statSync(FILE, { throwIfNoEntry: false })) return { calls: [], truncated: false };
  renameSync(FILE, `${FILE}.taken`);
  const bytes = readFileSync(`${FILE}.taken`);
  rmSync(`${FILE}.taken`);
  const whole = bytes.toString().split("\n").slice(0, -1);
  return { calls: whole.map((line) => JSON.parse(line)), truncated: bytes.length >= MAX_BYTES };
}
