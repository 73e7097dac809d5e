import { UsageError } from "../errors.ts";
import { formatBytes } from "../format.ts";
import { LIMITS } from "../lambda/limits.ts";
import type { FetchOptions } from "../toolchains/fetch-options.ts";
import { prepareFilesystem } from "./filesystem.ts";
import { createInvocation } from "./invocation.ts";
import { scheduleConcurrently } from "./managed-instances/scheduler.ts";
import { scheduleInTurn } from "./on-demand.ts";
import type { Settings } from "./settings.ts";
import type { Call, CallOptions } from "./types.ts";

/** A local Lambda with one execution environment, so calls take turns, except on Managed Instances. */
export interface Sandbox {
  settings: Settings;
  isolated: boolean;
  /** The caller must read the reply's body to its end. */
  call(payload: Buffer, options?: CallOptions): Call;
  /** Lets the calls that were made finish, runs Lambda's shutdown, and removes everything. */
  stop(): Promise<void>;
}

/** Nothing is started until the first call, as on Lambda. */
export async function openSandbox(settings: Settings, options: FetchOptions): Promise<Sandbox> {
  const filesystem = await prepareFilesystem(settings, options);
  const scheduler = settings.managedInstances
    ? scheduleConcurrently(filesystem, settings.managedInstances.concurrency)
    : scheduleInTurn(filesystem);
  let stopping: Promise<void> | undefined;

  return {
    settings,
    isolated: filesystem.machine.isolated,
    call(payload, callOptions = {}) {
      if (stopping) throw new Error("The sandbox has been stopped.");
      if (payload.length > LIMITS.payloadBytes) {
        throw new UsageError(
          "too-large",
          `The event is ${formatBytes(payload.length)}; Lambda takes 6 MB.`,
          "Send a smaller one.",
        );
      }
      const invocation = createInvocation(payload, callOptions);
      const report = scheduler.serve(invocation);
      // If the sandbox itself fails, the caller must not be left waiting.
      const reply = Promise.race([invocation.reply, report.then(() => invocation.reply)]);
      return { requestId: invocation.requestId, reply, report };
    },
    stop() {
      stopping ??= scheduler.stop().then(() => filesystem.close());
      return stopping;
    },
  };
}
