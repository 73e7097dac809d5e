import { setImmediate as nextTurn } from "node:timers/promises";
import { dispatchToExtension } from "./apis/extensions.ts";
import { dispatchToRuntime } from "./apis/runtime.ts";
import { serveApis } from "./apis/server.ts";
import type { Filesystem } from "./filesystem.ts";
import type { Invocation } from "./invocation.ts";
import { createLauncher } from "./launcher.ts";
import { enforceMemoryLimit } from "./memory-limit.ts";
import {
  createPlatformLog,
  type InitPhase,
  type PlatformLog,
  usesJsonLogs,
} from "./platform-log.ts";
import { rounded } from "./report.ts";
import { createState, type Extension, type Fault, type State, timedOut } from "./state.ts";
import { createTelemetry } from "./telemetry/hub.ts";

const SHUTDOWN_MS = { internalOnly: 500, external: 2000 };
const RUNTIME_SHARE_MS = { plain: 300, withInternal: 500 };

/** How long an init took, and how much of that each extension added. */
export interface Init {
  durationMs: number;
  added: Map<string, number>;
}

/** One execution environment. After a fault it can only be shut down. */
export interface Environment {
  state: State;
  platformLog: PlatformLog;
  init(phase: InitPhase, deadlineMs: number): Promise<Init>;
  /** Returns how long each extension went on after the runtime. */
  invoke(invocation: Invocation, startedAt: number): Promise<Map<string, number>>;
  freeze(): void;
  shutDown(reason: "spindown" | "timeout" | "failure"): Promise<void>;
}

export async function createEnvironment(filesystem: Filesystem): Promise<Environment> {
  const { settings, processes } = filesystem;
  const state = createState();
  const { runtime, extensions } = state;
  const telemetry = createTelemetry(usesJsonLogs(settings));
  const platformLog = createPlatformLog(settings, telemetry);
  const api = { state, settings, telemetry };
  const server = await serveApis(api);
  const launcher = createLauncher(filesystem, state, platformLog, `127.0.0.1:${server.port}`);
  const memoryLimit = enforceMemoryLimit(filesystem, state);

  const runtimeIsIdle = (): boolean => runtime.status === "waiting";
  const extensionsAreIdle = (): boolean => extensions.every(({ status }) => status === "waiting");
  const overrun = ({ polledAt }: Extension): number => rounded(polledAt - runtime.polledAt);

  /** Waits for `condition`, and raises a timeout if the deadline comes first. */
  async function reach(condition: () => boolean, deadlineMs: number): Promise<boolean> {
    // On Managed Instances, only an init can time out the whole environment.
    const limitMs = settings.managedInstances ? settings.initTimeoutMs : settings.timeoutMs;
    if (!(await state.until(condition, deadlineMs))) state.fail(timeout(state, limitMs));
    memoryLimit.check();
    await outputIsRead();
    return !state.fault;
  }

  return {
    state,
    platformLog,

    async init(phase, deadlineMs) {
      const startedAt = performance.now();
      platformLog.initStart(phase);
      launcher.launchExtensions();
      if (await reach(() => extensions.every(({ id }) => id), deadlineMs)) launcher.launchRuntime();
      await reach(runtimeIsIdle, deadlineMs);
      platformLog.initRuntimeDone(phase, state.fault);
      await reach(extensionsAreIdle, deadlineMs);
      state.phase = "invoke";
      const durationMs = rounded(performance.now() - startedAt);
      platformLog.initReport(phase, durationMs, extensions, state.fault);
      telemetry.endInit();
      // The runtime starts only once an external extension has registered.
      const delay = ({ external, registeredAt }: Extension): number =>
        external ? registeredAt - startedAt : 0;
      return {
        durationMs,
        added: new Map(extensions.map((each) => [each.name, rounded(delay(each) + overrun(each))])),
      };
    },

    async invoke(invocation, startedAt) {
      const { requestId, deadlineMs, traceId } = invocation;
      state.invocation = invocation;
      platformLog.start(invocation);
      processes.thaw();
      telemetry.setMode("running");
      if (!state.fault) {
        const tracing = { type: "X-Amzn-Trace-Id", value: traceId };
        const event = {
          eventType: "INVOKE",
          deadlineMs,
          requestId,
          invokedFunctionArn: settings.functionArn,
          tracing,
        };
        for (const extension of extensions) {
          if (extension.events.includes("INVOKE")) dispatchToExtension(extension, event);
        }
        dispatchToRuntime(api);
      }
      await reach(runtimeIsIdle, deadlineMs);
      platformLog.runtimeDone(invocation, startedAt, state.fault);
      await reach(extensionsAreIdle, deadlineMs);
      return new Map(extensions.map((extension) => [extension.name, overrun(extension)]));
    },

    freeze() {
      telemetry.setMode("frozen");
      processes.freeze();
      filesystem.warnOfHostLibraries();
    },

    async shutDown(shutdownReason) {
      state.phase = "shutdown";
      memoryLimit.stop();
      filesystem.warnOfHostLibraries();
      processes.thaw();
      telemetry.setMode("flushing");
      const external = extensions.filter((extension) => extension.external);
      const hasInternal = external.length < extensions.length;
      const deadlineMs =
        Date.now() + (external.length > 0 ? SHUTDOWN_MS.external : SHUTDOWN_MS.internalOnly);
      const hasEnded = (party: Extension | State["runtime"]): boolean =>
        !launcher.children.get(party)?.running;

      // With no extension at all, the runtime gets no warning.
      if (extensions.length > 0) {
        launcher.children.get(runtime)?.signal("SIGTERM");
        const share = hasInternal ? RUNTIME_SHARE_MS.withInternal : RUNTIME_SHARE_MS.plain;
        await state.until(() => hasEnded(runtime), Date.now() + share);
      }
      launcher.children.get(runtime)?.signal("SIGKILL");

      const told = external.filter(
        ({ events, status }) => events.includes("SHUTDOWN") && status !== "failed",
      );
      for (const extension of external) {
        if (told.includes(extension))
          dispatchToExtension(extension, { eventType: "SHUTDOWN", shutdownReason, deadlineMs });
        else launcher.children.get(extension)?.signal("SIGKILL");
      }
      await state.until(() => told.every(hasEnded), deadlineMs);
      const late = told.filter((extension) => !hasEnded(extension));

      await processes.killAll();
      for (const { name } of late)
        platformLog.explain(
          `${name} had not exited at the end of the 2 s for shutdown, and was killed.`,
        );
      telemetry.setMode("closed");
      server.close();
    },
  };
}

/** What a process wrote before it called us is in its pipe, and belongs before what we say next. */
export async function outputIsRead(): Promise<void> {
  await nextTurn();
  await nextTurn();
}

function timeout({ phase, runtime, extensions }: State, timeoutMs: number): Fault {
  const named = (...statuses: Extension["status"][]): string =>
    extensions
      .filter(({ status }) => statuses.includes(status))
      .map(({ name }) => name)
      .join(" and ");
  const causes: [boolean | string, string][] = [
    [
      named("launched"),
      `${named("launched")} never registered, so the function never started. An extension must call /register first, under its file's name.`,
    ],
    [
      runtime.status === "starting",
      "The runtime was still starting: it never asked for its first event.",
    ],
    [runtime.status === "answered", "The runtime answered, but never asked for the next event."],
    [runtime.status !== "waiting", "The handler was still running at the deadline."],
    [
      phase === "init",
      `${named("registered")} registered, but never called /event/next. Init ends only when every extension has.`,
    ],
    [
      true,
      `${named("running")} did not call /event/next again. An invocation ends only when every extension has.`,
    ],
  ];
  return {
    ...timedOut(timeoutMs),
    explanation: causes.find(([applies]) => applies)?.[1],
  };
}
