import { spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { join } from "node:path";
import type { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { onExit } from "signal-exit";
import { processFinder } from "./find-processes.ts";
import type { Machine } from "./machine.ts";
import { findMemoryHog, peakMemoryMb } from "./memory.ts";
import { openPipe, readLines } from "./output.ts";
import { startOnWindows } from "./windows-programs.ts";

const POSIX = process.platform !== "win32";
/** How long to wait for a killed process's last output. */
const DRAIN_MS = 500;

// Outlives us only if we are killed outright, when frozen processes would otherwise stay for ever.
// Each line that we send is the list of process groups to kill if our end of its input closes.
const REAPER = `while read -r line; do groups=$line; done
for group in $groups; do kill -s KILL -- "-$group"; done
rm -rf "$0"`;

export interface Child {
  running: boolean;
  /** Signals its whole process group. */
  signal(name: NodeJS.Signals): void;
}

export interface ChildEvents {
  onLine(line: string): void;
  /** As Lambda words it: `exit status 1` or `signal: killed`. */
  onExit(how: string): void;
}

/** Every process of one sandbox. */
export interface Processes {
  start(command: readonly string[], env: Record<string, string>, events: ChildEvents): Child;
  freeze(): void;
  thaw(): void;
  /** Linux only, as are the next two. */
  pids(): number[];
  memoryMb(): number;
  /** Kills the largest process if together they hold more, as Linux would, and tells which. */
  killIfOver(limitMb: number): ReturnType<typeof findMemoryHog>;
  /** Kills them all, and waits for what they had written. */
  killAll(): Promise<void>;
  close(): void;
}

const SIGNAL_NAMES: Record<string, string> = {
  SIGABRT: "aborted",
  SIGKILL: "killed",
  SIGSEGV: "segmentation fault",
  SIGTERM: "terminated",
};

export function manageProcesses(machine: Machine, folder: string): Processes {
  const id = randomUUID();
  const finder = processFinder(`LAYERKIT_SANDBOX=${id}`, machine.holder);
  const openOutputs: Readable[] = [];
  const groups = new Map<number, Promise<unknown>>();
  let isFrozen = false;
  const reaper = POSIX
    ? spawn("/bin/sh", ["-c", REAPER, folder], {
        detached: true,
        stdio: ["pipe", "ignore", "ignore"],
      })
    : undefined;
  reaper?.stdin.on("error", () => {});
  const tellReaper = (): void => void reaper?.stdin.write(`${[...groups.keys()].join(" ")}\n`);

  function signalAll(name: NodeJS.Signals): void {
    if (!POSIX && name !== "SIGKILL") return;
    for (const group of groups.keys()) send(POSIX ? -group : group, name);
    for (const pid of finder.members(name === "SIGKILL")) send(pid, name);
  }
  const forgetExit = onExit(() => signalAll("SIGKILL"));

  function start(
    command: readonly string[],
    env: Record<string, string>,
    { onLine, onExit }: ChildEvents,
  ): Child {
    const pipe = POSIX ? openPipe(join(folder, "pipe")) : undefined;
    const start = POSIX ? { command, env } : startOnWindows({ command, env });
    const [program = "", ...args] = [...machine.enter, ...start.command];
    const spawned = spawn(program, args, {
      cwd: machine.isolated ? "/" : machine.view("/var/task"),
      env: { ...start.env, LAYERKIT_SANDBOX: id },
      detached: POSIX,
      // A console of its own, so that Ctrl-C does not end it before Lambda's shutdown.
      windowsHide: true,
      stdio: ["ignore", pipe?.descriptor ?? "pipe", pipe?.descriptor ?? "pipe"],
    });
    pipe?.release();
    const outputs = [pipe?.output, spawned.stdout, spawned.stderr].flatMap(
      (output) => output ?? [],
    );
    openOutputs.push(...outputs);
    const drained = Promise.all(outputs.map((output) => readLines(output, onLine)));
    const { pid } = spawned;
    const child: Child = { running: true, signal: (name) => pid && send(POSIX ? -pid : pid, name) };
    const exited = new Promise<string>((resolve) => {
      spawned.on("error", (error) => resolve(error.message));
      spawned.on("exit", (status, signal) =>
        resolve(signal ? `signal: ${SIGNAL_NAMES[signal] ?? signal}` : `exit status ${status}`),
      );
    }).then((how) => {
      child.running = false;
      onExit(how);
    });
    if (pid) groups.set(pid, Promise.all([exited, drained]));
    tellReaper();
    return child;
  }

  return {
    start,
    freeze() {
      isFrozen = true;
      signalAll("SIGSTOP");
    },
    thaw() {
      isFrozen = false;
      signalAll("SIGCONT");
    },
    pids: () => finder.members(),
    memoryMb: () => peakMemoryMb(finder.members()),
    killIfOver(limitMb) {
      const hog = isFrozen ? undefined : findMemoryHog(finder.members(), limitMb);
      if (hog) send(hog.pid, "SIGKILL");
      return hog;
    },
    async killAll() {
      signalAll("SIGKILL");
      await Promise.race([
        Promise.all(groups.values()),
        sleep(DRAIN_MS, undefined, { ref: false }),
      ]);
      // A process that escaped us may still hold one open.
      for (const output of openOutputs.splice(0)) output.destroy();
      groups.clear();
      tellReaper();
    },
    close() {
      forgetExit();
      reaper?.kill("SIGKILL");
    },
  };
}

function send(pid: number, signal: NodeJS.Signals): void {
  try {
    process.kill(pid, signal);
  } catch {
    // It has ended already.
  }
}
