declare const Bun: unknown;

/**
 * Makes writes to stdout and stderr finish before they return. Node queues what a pipe cannot take
 * at once, and that queue would be frozen with the process, or lost when it exits.
 */
export function writeOutputAtOnce(): void {
  // Bun's console does so already. Its streams would slow start-up, and add 4 MB to an "aot" zip,
  // whose compiler sees through this test but not through `process.versions`.
  if (typeof Bun !== "undefined") return;
  for (const stream of [process.stdout, process.stderr]) {
    (stream as { _handle?: { setBlocking?(on: boolean): void } })._handle?.setBlocking?.(true);
  }
}
