import type { ServerResponse } from "node:http";
import pLimit from "p-limit";
import { sendEvent } from "../apis/runtime.ts";
import { type Environment, outputIsRead } from "../environment.ts";
import { conclude, type Invocation } from "../invocation.ts";
import type { Settings } from "../settings.ts";
import { type Fault, timedOut } from "../state.ts";
import type { Report } from "../types.ts";

/** How many invocations that timed out are remembered, to tell a late answer from a wrong id. */
const MAX_TIMED_OUT = 10_000;

const STILL_RUNNING =
  "The handler was still running at the deadline. Managed Instances do not stop it, and refuse its answer.";
const NO_WORKER: Fault = {
  errorType: "Runtime.Unavailable",
  errorMessage: "The runtime has stopped asking for events.",
  explanation:
    "No worker of the runtime asked for an event within the timeout. A handler that has timed out keeps its worker until it ends.",
};

/** Gives each invocation to a worker of the runtime: one of its open calls for the next event. */
export function concurrentInvoker(
  { state, platformLog }: Environment,
  settings: Settings,
): (invocation: Invocation) => Promise<Report> {
  const { runtime, inFlight, timedOutIds } = state;
  const inOrder = pLimit(1);

  /** Tells whether a worker got the invocation. Lambda would refuse a call that has to wait. */
  async function dispatch(invocation: Invocation): Promise<boolean> {
    if (state.fault) return false;
    const { requestId } = invocation;
    const isFree = (): boolean => runtime.polls.length > 0 && !inFlight.has(requestId);
    await state.until(() => isFree() || inFlight.size === 0);
    if (!(await state.until(isFree, Date.now() + settings.timeoutMs))) state.fail(NO_WORKER);
    if (state.fault) return false;

    invocation.deadlineMs = Date.now() + settings.timeoutMs;
    inFlight.set(requestId, { invocation, answering: false });
    platformLog.start(invocation);
    sendEvent(runtime.polls.shift() as ServerResponse, invocation, settings);
    return true;
  }

  return async (invocation) => {
    const { requestId } = invocation;
    const dispatched = await inOrder(dispatch, invocation);
    const startedAt = performance.now();
    if (!dispatched) return conclude(invocation, state.fault, startedAt);

    const isAnswered = (): boolean => invocation.answeredAt !== undefined;
    await state.until(isAnswered, invocation.deadlineMs);
    const fault = isAnswered() ? undefined : (state.fault ?? timedOut(settings.timeoutMs));
    const report = conclude(invocation, fault, startedAt);
    const late = fault && !state.fault;
    if (late) timedOutIds.add(requestId);
    if (timedOutIds.size > MAX_TIMED_OUT) timedOutIds.delete(timedOutIds.keys().next().value ?? "");
    inFlight.delete(requestId);

    await outputIsRead();
    platformLog.concurrentReport(invocation, report, startedAt);
    if (late) platformLog.explain(STILL_RUNNING);
    state.changed();
    return report;
  };
}
