import type { ServerResponse } from "node:http";
import type { Invocation } from "./invocation.ts";
import type { FunctionError, Reply } from "./types.ts";

/** What ends an execution environment before its time. */
export interface Fault extends FunctionError {
  /** What Lambda would not say: the cause in plain words. */
  explanation?: string;
  /** The runtime's own account, which the caller gets in place of Lambda's. */
  posted?: Reply["error"];
}

export interface Extension {
  /** For an external extension, its file's name. */
  name: string;
  external: boolean;
  status: "launched" | "registered" | "waiting" | "running" | "failed";
  id?: string;
  events: string[];
  /** Its open call for the next event, or the event that awaits that call. */
  poll?: ServerResponse;
  pendingEvent?: object;
  /** By `performance.now()`. */
  registeredAt: number;
  polledAt: number;
  /** Set once it has reported an error, and is expected to exit. */
  reportedError?: Fault;
}

/** One execution environment, from init to shutdown. The APIs change it, and the lifecycle watches. */
export interface State {
  phase: "init" | "invoke" | "shutdown";
  extensions: Extension[];
  runtime: {
    status: "absent" | "starting" | "waiting" | "running" | "answering" | "answered" | "failed";
    polls: ServerResponse[];
    polledAt: number;
    reportedError?: Fault;
  };
  invocation?: Invocation;
  /** On Managed Instances, the invocations that the runtime has now, by request id. */
  inFlight: Map<string, { invocation: Invocation; answering: boolean }>;
  /** On Managed Instances, the request ids that timed out and have not been answered since. */
  timedOutIds: Set<string>;
  fault?: Fault;
  /** Call after every change. */
  changed(): void;
  /** Records the first fault, unless the environment is shutting down anyway. */
  fail(fault: Fault): void;
  /** Waits until `condition` holds, and tells whether it does: not after a fault or the deadline. */
  until(condition: () => boolean, deadlineMs?: number): Promise<boolean>;
}

export function createState(): State {
  const watchers = new Set<() => void>();
  const state: State = {
    phase: "init",
    extensions: [],
    runtime: { status: "absent", polls: [], polledAt: 0 },
    inFlight: new Map(),
    timedOutIds: new Set(),
    changed() {
      for (const watcher of watchers) watcher();
    },
    fail(fault) {
      if (state.phase !== "shutdown") state.fault ??= fault;
      state.changed();
    },
    until: (condition, deadlineMs) =>
      new Promise((resolve) => {
        const timer =
          deadlineMs === undefined
            ? undefined
            : setTimeout(() => settle(false), Math.max(0, deadlineMs - Date.now()));
        function settle(outcome: boolean): void {
          clearTimeout(timer);
          watchers.delete(watch);
          resolve(outcome);
        }
        function watch(): void {
          if (state.fault && state.phase !== "shutdown") settle(false);
          else if (condition()) settle(true);
        }
        watchers.add(watch);
        watch();
      }),
  };
  return state;
}

export function timedOut(timeoutMs: number): Fault {
  return {
    errorType: "Sandbox.Timedout",
    errorMessage: `Task timed out after ${(timeoutMs / 1000).toFixed(2)} seconds`,
  };
}

/** How long a process that has reported an error gets to log and exit. */
const EXIT_GRACE_MS = 500;

export function expectExit(
  state: State,
  party: Extension | State["runtime"],
  reportedError: Fault,
): void {
  party.status = "failed";
  party.reportedError = reportedError;
  setTimeout(() => state.fail(reportedError), EXIT_GRACE_MS).unref();
}
