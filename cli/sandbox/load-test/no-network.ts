import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { promisify } from "node:util";
import { type Problem, UserError } from "../../errors.ts";
import { packageRoot } from "../../installation.ts";
import type { Reporter } from "../../reporter.ts";
import type { Trial } from "./trial.ts";
import type { Verdict } from "./types.ts";

export interface WorkerReply {
  verdicts?: Verdict[];
  error?: Problem;
  warnings: string[];
}

/** A new network has its loopback turned off. Not every machine has `ip`, and not every one allows sysfs. */
const SET_UP = `{ PATH=$PATH:/usr/sbin:/sbin ip link set lo up ||
  { mount -t sysfs sysfs /sys && echo 0x9 > /sys/class/net/lo/flags; }; } 2>/dev/null && exec "$@"`;
const UNSHARE = ["-Urnm", "sh", "-c", SET_UP, "sh"];

export function canCutOffNetwork(): Promise<boolean> {
  return promisify(execFile)("unshare", [...UNSHARE, "true"]).then(
    () => true,
    () => false,
  );
}

/** Whatever the trial needs must have been fetched before. */
export async function runWithoutNetwork(trial: Trial, reporter: Reporter): Promise<Verdict[]> {
  const script = join(packageRoot, "lib", "cli", "worker.js");
  const worker = spawn("unshare", [...UNSHARE, process.execPath, script], {
    stdio: ["ignore", "ignore", "pipe", "ipc"],
  });
  let reply: WorkerReply | undefined;
  worker.on("message", (message: WorkerReply) => {
    reply = message;
  });
  worker.send(trial);
  const [output] = await Promise.all([worker.stderr && text(worker.stderr), once(worker, "close")]);
  if (!reply) throw new Error(`The process that runs the tests ended early. ${output}`);
  for (const warning of reply.warnings) reporter.warn(warning);
  if (reply.error) throw new UserError(reply.error.code, reply.error.message, reply.error.fix);
  return reply.verdicts ?? [];
}
