import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { errorMessage } from "../errors.ts";
import type { Architecture } from "../lambda/architectures.ts";
import { readEvent } from "../project/event-file.ts";
import { type InvocationResult, resultOf } from "../sandbox/result.ts";
import { openSandbox } from "../sandbox/sandbox.ts";
import type { LogLine } from "../sandbox/types.ts";
import { defineApi } from "./define.ts";
import { usage } from "./options.ts";
import { SANDBOX_SHAPES, type SandboxOptions } from "./sandbox-options.ts";
import { buildSettings, stageOptions } from "./sandbox-settings.ts";

export type { InvocationResult, LogLine };

export interface InvokeOptions extends SandboxOptions {
  /** The event itself, or the path of a JSON file. The default is the function's event.json. */
  event?: string | object;
  /** How many invocations. The default is 1. */
  count?: number;
  /** How many milliseconds to stay frozen between them. On Managed Instances, to wait. */
  idle?: number;
  /** Receives each invocation as it ends. The result then keeps none, so a long run stays small. */
  onInvocation?(invocation: InvocationResult): void;
}

export interface InvokeResult {
  /** False if any invocation failed. */
  ok: boolean;
  runtime: string;
  arch: Architecture;
  /** Whether /opt and /var/task were real. */
  isolated: boolean;
  invocations: Omit<InvocationResult, "bytes">[];
  /** Empty if `onLog` is given. */
  logs: LogLine[];
}

export const invoke = defineApi<InvokeOptions, InvokeResult>(
  {
    ...SANDBOX_SHAPES,
    event: "textOrObject",
    count: { min: 1, max: 1_000_000 },
    idle: { min: 0, max: 86_400_000 },
    onInvocation: "function",
  },
  async ({ event, count = 1, idle, onInvocation, ...options }, context) => {
    // Read first, so that a mistake in it does not wait for a build.
    const given = event === undefined ? undefined : await payloadOf(event, context.cwd);
    const logs: LogLine[] = [];
    const onLog = options.onLog ?? ((log: LogLine) => void logs.push(log));
    const settings = await buildSettings(
      await stageOptions({ ...options, onLog }, context),
      context,
    );
    const example = join(settings.functionFolder, "event.json");
    const payload = given ?? (existsSync(example) ? await readEvent(example) : Buffer.from("{}"));

    const sandbox = await openSandbox(settings, { ...context, offline: options.offline });
    const invocations: InvokeResult["invocations"] = [];
    let ok = true;
    let unclaimed = count;
    /** Makes one call after another. On Managed Instances there are several such callers. */
    async function caller(): Promise<void> {
      for (let first = true; unclaimed > 0; first = false) {
        unclaimed--;
        if (!first && idle) await sleep(idle);
        const { bytes, ...result } = await resultOf(sandbox.call(payload));
        ok &&= result.error === null;
        if (onInvocation) onInvocation({ ...result, bytes });
        else invocations.push(result);
      }
    }
    try {
      await Promise.all(
        Array.from({ length: settings.managedInstances?.concurrency ?? 1 }, caller),
      );
    } finally {
      await sandbox.stop();
    }
    const { isolated } = sandbox;
    return {
      ok,
      runtime: settings.runtime.id,
      arch: settings.architecture,
      isolated,
      invocations,
      logs,
    };
  },
);

async function payloadOf(event: string | object, cwd: string): Promise<Buffer> {
  if (typeof event === "string") return readEvent(event === "-" ? event : resolve(cwd, event));
  if (Buffer.isBuffer(event)) return event;
  try {
    return Buffer.from(JSON.stringify(event));
  } catch (error) {
    throw usage(
      `The option event cannot be written as JSON: ${errorMessage(error)}`,
      "Give an object that has no BigInt, and does not contain itself.",
    );
  }
}
