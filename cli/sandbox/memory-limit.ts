import type { Filesystem } from "./filesystem.ts";
import { emulatorFor } from "./host/emulation.ts";
import type { State } from "./state.ts";

const EVERY_MS = 50;

export interface MemoryLimit {
  /** Looks now, as well as at intervals. */
  check(): void;
  stop(): void;
}

/** Ends the environment as Lambda does when its processes take more memory than the function has. */
export function enforceMemoryLimit({ settings, processes }: Filesystem, state: State): MemoryLimit {
  const { memoryMb, architecture } = settings;
  // qemu's own memory cannot be told from its program's.
  const applies = emulatorFor(architecture).length === 0;

  function check(): void {
    const hog = applies && !state.fault && processes.killIfOver(memoryMb);
    if (!hog) return;
    state.fail({
      errorType: "Runtime.OutOfMemory",
      errorMessage: "Runtime exited with error: signal: killed",
      explanation: `The function and its extensions held ${hog.totalMb} MB of memory, and have ${memoryMb} MB between them. ${hog.name} held the most. Use less, or raise the function's memory (--memory).`,
    });
  }
  const timer = setInterval(check, EVERY_MS).unref();
  return { check, stop: () => clearInterval(timer) };
}
