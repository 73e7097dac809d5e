import pLimit from "p-limit";
import { createEnvironment, type Environment, type Init } from "./environment.ts";
import type { Filesystem } from "./filesystem.ts";
import { conclude, type Invocation, type Scheduler } from "./invocation.ts";
import { statusOf } from "./report.ts";
import type { Report } from "./types.ts";

/** Runs one invocation at a time. The environment is frozen between them, and reset by any fault. */
export function scheduleInTurn(filesystem: Filesystem): Scheduler {
  const { settings } = filesystem;
  const inTurn = pLimit(1);
  let warm: Environment | undefined;
  let hasStarted = false;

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

    const { fault } = environment.state;
    const report: Report = {
      ...conclude(invocation, fault, startedAt),
      initDurationMs: cold?.durationMs,
      extensions: [...overruns].map(([name, invokeMs]) => ({
        name,
        initMs: init?.added.get(name),
        invokeMs,
      })),
    };
    if (!fault) environment.freeze();
    // Pages of files can take the figure past the limit, where Lambda would have dropped them.
    const usedMb = Math.min(settings.memoryMb, filesystem.processes.memoryMb());
    environment.platformLog.report(invocation, report, usedMb);
    if (fault) await reset(environment);
    return report;
  }

  return {
    serve: (invocation) => inTurn(serve, invocation),
    stop: () => inTurn(async () => warm?.shutDown("spindown")),
  };
}
