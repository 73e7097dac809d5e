// Having Bun compile our own loop saves under 0.1 ms an invocation, and costs 6 to 9 MB of the
// function's memory. So it is put off, but not for a function's handler.

declare const Bun: { unsafe: { setJITPolicy?(scale: number): void } } | undefined;

/** How many times longer than usual code runs before it is compiled. */
const DEFERRED = 64;

let running = 0;

function setPolicy(scale: number): void {
  if (typeof Bun !== "undefined") Bun.unsafe.setJITPolicy?.(scale);
}

export function deferJit(): void {
  setPolicy(DEFERRED);
}

/** Runs the user's `work` at Bun's usual pace, and defers again once none is left. */
export async function withJit<T>(work: () => T): Promise<Awaited<T>> {
  if (running++ === 0) setPolicy(1);
  try {
    return await work();
  } finally {
    if (--running === 0) deferJit();
  }
}
