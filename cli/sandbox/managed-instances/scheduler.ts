import pLimit from "p-limit";
import { createEnvironment, type Environment, type Init } from "../environment.ts";
import type { Filesystem } from "../filesystem.ts";
import type { Invocation, Scheduler } from "../invocation.ts";
import type { Report } from "../types.ts";
import { concurrentInvoker } from "./invoke.ts";

interface Instance {
  environment: Environment;
  /** Taken by the first invocation, for its report. */
  init?: Init;
  invoke(invocation: Invocation): Promise<Report>;
  /** Lets its invocations end, and shuts it down. It does so once, however often it is called. */
  retire(): Promise<void>;
}

/** Runs up to `concurrency` invocations at once, in one environment that only a crash replaces. */
export function scheduleConcurrently(filesystem: Filesystem, concurrency: number): Scheduler {
  const inSlot = pLimit(concurrency);
  const calls = new Set<Promise<Report>>();
  let current: Instance | undefined;
  let starting: Promise<Instance> | undefined;

  /** Calls that come during an init share it, and its failure too. */
  async function ready(): Promise<Instance> {
    if (current && !current.environment.state.fault) return current;
    starting ??= replace().finally(() => (starting = undefined));
    return starting;
  }

  async function replace(): Promise<Instance> {
    await current?.retire();
    current = await startInstance(filesystem);
    return current;
  }

  async function run(invocation: Invocation): Promise<Report> {
    const instance = await ready();
    const { init, environment } = instance;
    instance.init = undefined;
    const report = await instance.invoke(invocation);
    if (environment.state.fault) await instance.retire();
    return {
      ...report,
      initDurationMs: init?.durationMs,
      // No invocation waits for an extension.
      extensions: environment.state.extensions.map(({ name }) => ({
        name,
        initMs: init?.added.get(name),
        invokeMs: 0,
      })),
    };
  }

  return {
    serve: (invocation) =>
      tracked(
        calls,
        inSlot(() => run(invocation)),
      ),
    async stop() {
      await Promise.allSettled(calls);
      await current?.retire();
    },
  };
}

async function startInstance(filesystem: Filesystem): Promise<Instance> {
  const environment = await createEnvironment(filesystem);
  const { state, platformLog } = environment;
  const init = await environment.init("init", Date.now() + filesystem.settings.initTimeoutMs);
  const invoke = concurrentInvoker(environment, filesystem.settings);
  const running = new Set<Promise<Report>>();
  let retiring: Promise<void> | undefined;

  function retire(): Promise<void> {
    retiring ??= Promise.allSettled(running).then(() => {
      const { fault } = state;
      if (fault) platformLog.explain(fault.explanation ?? fault.errorMessage);
      return environment.shutDown(fault ? "failure" : "spindown");
    });
    return retiring;
  }

  // Nothing is frozen, so a crash can come while no invocation is there to see it.
  void state
    .until(() => state.phase === "shutdown")
    .then(retire)
    .catch(() => {}); // The next call, or `stop`, gets the error.
  return {
    environment,
    init,
    retire,
    invoke: (invocation) => tracked(running, invoke(invocation)),
  };
}

/** Keeps `work` in `set` until it settles. */
function tracked<T>(set: Set<Promise<T>>, work: Promise<T>): Promise<T> {
  const forget = (): void => void set.delete(work);
  set.add(work);
  work.then(forget, forget);
  return work;
}
