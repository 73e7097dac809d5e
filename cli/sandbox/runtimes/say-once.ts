import type { Reporter } from "../../reporter.ts";

const said = new WeakMap<Reporter, Set<string>>();

/** `dev` prepares a sandbox after every edit, and should not repeat itself. */
export function sayOnce(reporter: Reporter, kind: "note" | "warn", message: string): void {
  const messages = said.get(reporter) ?? new Set();
  if (!messages.has(message)) reporter[kind](message);
  said.set(reporter, messages.add(message));
}
