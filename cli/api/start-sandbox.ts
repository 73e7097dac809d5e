import { type InvocationResult, resultOf } from "../sandbox/result.ts";
import { openSandbox } from "../sandbox/sandbox.ts";
import type { Call, CallOptions, LogLine } from "../sandbox/types.ts";
import { defineApi } from "./define.ts";
import { SANDBOX_SHAPES, type SandboxOptions } from "./sandbox-options.ts";
import { buildSettings, stageOptions } from "./sandbox-settings.ts";

export interface TestSandbox {
  /** Every line so far. It stays empty if `onLog` is given, so that long runs keep nothing. */
  logs: LogLine[];
  /** Whether /opt and /var/task are real. */
  isolated: boolean;
  /** Sends `event` as JSON, or a Buffer as it is. Settles when every extension has finished too. */
  invoke(event?: unknown, options?: CallOptions): Promise<InvocationResult>;
  /** The same, with the reply as a stream, from its first byte. Read its body to the end. */
  call(event?: unknown, options?: CallOptions): Call;
  /** Runs Lambda's shutdown, and removes every process and file. */
  stop(): Promise<void>;
}

/** Builds the layers and readies a local Lambda. Its processes start with the first invocation. */
export async function startSandbox(options?: SandboxOptions): Promise<TestSandbox> {
  const logs: LogLine[] = [];
  const open = defineApi<SandboxOptions, Omit<TestSandbox, "logs">>(
    SANDBOX_SHAPES,
    async (given, { cwd, reporter }) => {
      const { onLog = (log) => void logs.push(log), offline } = given;
      function warn(line: string): void {
        reporter.warn(line);
        onLog({ source: "layerkit", line });
      }
      const context = { cwd, reporter: { ...reporter, warn } };
      const settings = await buildSettings(
        await stageOptions({ ...given, onLog }, context),
        context,
      );
      const sandbox = await openSandbox(settings, { ...context, offline });
      const call: TestSandbox["call"] = (event = {}, callOptions) =>
        sandbox.call(
          Buffer.isBuffer(event) ? event : Buffer.from(JSON.stringify(event)),
          callOptions,
        );
      return {
        isolated: sandbox.isolated,
        call: (event, callOptions) => call(event, { streaming: true, ...callOptions }),
        invoke: async (event, callOptions) => resultOf(call(event, callOptions)),
        stop: sandbox.stop,
      };
    },
  );
  return { ...(await open(options)), logs };
}
