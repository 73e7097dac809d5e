import { existsSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { readEvent } from "../project/event-file.ts";
import type { Reporter } from "../reporter.ts";
import { resolveSettings } from "../sandbox/resolve.ts";
import { type InvocationResult, resultOf } from "../sandbox/result.ts";
import { openSandbox } from "../sandbox/sandbox.ts";
import type { LogLine } from "../sandbox/types.ts";
import type { Outcome } from "../ui/output.ts";
import { printLog, printResponse } from "../ui/sandbox.ts";
import { parseNumber } from "./flags.ts";
import { type SandboxFlags, sandboxOptions } from "./sandbox-flags.ts";

interface Flags extends SandboxFlags {
  event?: string;
  count?: string;
  idle?: string;
}

export async function run(names: string[], flags: Flags, reporter: Reporter): Promise<Outcome> {
  const count = parseNumber("--count", flags.count, { min: 1, max: 1_000_000 }) ?? 1;
  const idleMs = parseNumber("--idle", flags.idle, { min: 0, max: 86_400_000 });
  const given = flags.event === undefined ? undefined : await readEvent(flags.event);

  // Kept only for --json. Otherwise all is printed as it happens, and a long run holds nothing.
  const logs: LogLine[] = [];
  const invocations: Omit<InvocationResult, "bytes">[] = [];
  const onLog = flags.json ? (log: LogLine) => void logs.push(log) : printLog;
  const settings = await resolveSettings(
    { ...(await sandboxOptions(names, flags)), onLog },
    reporter,
  );
  const example = join(settings.functionFolder, "event.json");
  const event = given ?? (existsSync(example) ? await readEvent(example) : Buffer.from("{}"));

  const sandbox = await openSandbox(settings, { reporter, offline: flags.offline });
  let failed = false;
  try {
    for (let index = 0; index < count; index++) {
      if (index > 0 && idleMs) await sleep(idleMs);
      const { bytes, ...result } = await resultOf(sandbox.call(event));
      failed ||= result.error !== null;
      if (flags.json) invocations.push(result);
      else printResponse({ ...result, bytes });
    }
  } finally {
    await sandbox.stop();
  }
  return {
    json: {
      runtime: settings.runtime.id,
      arch: settings.architecture,
      isolated: sandbox.isolated,
      invocations,
      logs,
    },
    text: "",
    failed,
    next: failed ? undefined : "layerkit publish --dry-run",
  };
}
