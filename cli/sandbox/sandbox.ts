import pLimit from "p-limit";
import { UsageError } from "../errors.ts";
import { formatBytes } from "../format.ts";
import { LIMITS } from "../lambda/limits.ts";
import type { FetchOptions } from "../toolchains/fetch-options.ts";
import { createEnvironment, type Environment } from "./environment.ts";
import { prepareFilesystem } from "./filesystem.ts";
import { createInvocation, type Invocation, platformError } from "./invocation.ts";
import { rounded, statusOf } from "./platform-log.ts";
import type { Settings } from "./settings.ts";
import type { Call, CallOptions, Report } from "./types.ts";

/** A local Lambda with one execution environment, so calls take turns. */
export interface Sandbox {
  settings: Settings;
  isolated: boolean;
  /** The caller must read the reply's body to its end. */
  call(payload: Buffer, options?: CallOptions): Call;
  /** Lets the calls that were made finish, runs Lambda's shutdown, and removes everything. */
  stop(): Promise<void>;
}

type Init = Awaited<ReturnType<Environment["init"]>>;

/** Nothing is started until the first call, as on Lambda. */
export async function openSandbox(settings: Settings, options: FetchOptions): Promise<Sandbox> {
  const filesystem = await prepareFilesystem(settings, options);
  const inTurn = pLimit(1);
  let warm: Environment | undefined;
  let hasStarted = false;
  let stopping: Promise<void> | undefined;

  async function reset(environment: Environment): Promise<void> {
    const { fault } = environment.state;
    warm = undefined;
    if (fault?.explanation) environment.platformLog.explain(fault.explanation);
    await environment.shutDown(statusOf(fault) === "timeout" ? "timeout" : "failure");
  }

  /** The first init has a limit of its own. If it runs past that, the invocation tries again. */
  async function coldStart(): Promise<Init | undefined> {
    hasStarted = true;
    warm = await createEnvironment(filesystem);
    const deadlineMs = Date.now() + settings.initTimeoutMs;
    const init = await warm.init("init", deadlineMs);
    // A timer may fire a moment early.
    if (statusOf(warm.state.fault) !== "timeout" || Date.now() < deadlineMs - 5) return init;
    await reset(warm);
    return undefined;
  }

  async function serve(invocation: Invocation): Promise<Report> {
    // Something may have died since the last invocation.
    if (warm?.state.fault) await reset(warm);
    const cold = hasStarted ? undefined : await coldStart();

    const startedAt = performance.now();
    invocation.deadlineMs = Date.now() + settings.timeoutMs;
    const environment = warm ?? (await createEnvironment(filesystem));
    const init = warm ? cold : await environment.init("invoke", invocation.deadlineMs);
    warm = environment;
    const overruns = await environment.invoke(invocation, startedAt);
    const endedAt = performance.now();

    const { fault } = environment.state;
    const error =
      fault &&
      (fault.posted ??
        platformError({
          ...fault,
          errorMessage: `RequestId: ${invocation.requestId} Error: ${fault.errorMessage}`,
        }));
    invocation.finish(error);
    const report: Report = {
      status: statusOf(fault),
      fault: error && { errorType: fault.errorType, errorMessage: error.errorMessage },
      durationMs: rounded(endedAt - startedAt),
      responseMs: rounded(Math.min(endedAt, invocation.answeredAt ?? endedAt) - startedAt),
      initDurationMs: cold?.durationMs,
      extensions: [...overruns].map(([name, invokeMs]) => ({
        name,
        initMs: init?.added.get(name),
        invokeMs,
      })),
    };
    if (!fault) environment.freeze();
    environment.platformLog.report(invocation, report, filesystem.processes.memoryMb());
    if (fault) await reset(environment);
    return report;
  }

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
      const report = inTurn(() => serve(invocation));
      // If the sandbox itself fails, the caller must not be left waiting.
      const reply = Promise.race([invocation.reply, report.then(() => invocation.reply)]);
      return { requestId: invocation.requestId, reply, report };
    },
    stop() {
      stopping ??= inTurn(async () => {
        await warm?.shutDown("spindown");
        await filesystem.close();
      });
      return stopping;
    },
  };
}
