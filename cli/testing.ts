import { silentReporter } from "./reporter.ts";
import type { SandboxOptions } from "./sandbox/options.ts";
import { resolveSettings } from "./sandbox/resolve.ts";
import { type InvocationResult, resultOf } from "./sandbox/result.ts";
import { openSandbox } from "./sandbox/sandbox.ts";
import type { Call, CallOptions, LogLine, Reply, Report } from "./sandbox/types.ts";

export type { Call, CallOptions, InvocationResult, LogLine, Reply, Report, SandboxOptions };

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
export async function startSandbox(options: SandboxOptions = {}): Promise<TestSandbox> {
  const logs: LogLine[] = [];
  const onLog = options.onLog ?? ((log: LogLine) => void logs.push(log));
  const reporter = {
    ...silentReporter,
    warn: (line: string) => onLog({ source: "layerkit", line }),
  };
  const settings = await resolveSettings({ ...options, onLog }, reporter);
  const sandbox = await openSandbox(settings, { reporter, offline: options.offline });

  const call: TestSandbox["call"] = (event = {}, callOptions) =>
    sandbox.call(Buffer.isBuffer(event) ? event : Buffer.from(JSON.stringify(event)), callOptions);
  return {
    logs,
    isolated: sandbox.isolated,
    call,
    invoke: async (event, callOptions) => resultOf(call(event, callOptions)),
    stop: sandbox.stop,
  };
}
