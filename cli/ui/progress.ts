import type { Ora } from "ora";
import type { Reporter } from "../reporter.ts";
import { dim, yellow } from "./style.ts";

/** Progress on stderr: a spinner on a terminal, and a plain line for each step elsewhere. */
export function createReporter(): Reporter {
  const animated = Boolean(process.stderr.isTTY) && process.env.TERM !== "dumb" && !process.env.CI;
  const running = new Set<{ text: string }>();
  const warned = new Set<string>();
  let spinner: Ora | undefined;

  function redraw(): void {
    if (!spinner) return;
    spinner.text = [...running].map(({ text }) => text).join("\n  ");
    if (running.size === 0) spinner.stop();
    else if (!spinner.isSpinning) spinner.start();
  }

  function print(line: string): void {
    spinner?.stop();
    process.stderr.write(`${line}\n`);
    redraw();
  }

  return {
    async step(label, work) {
      if (!animated) {
        print(label);
        return work(() => {});
      }
      const { default: ora } = await import("ora");
      spinner ??= ora({ discardStdin: false, color: process.env.NO_COLOR ? false : "cyan" });
      const line = { text: label };
      running.add(line);
      redraw();
      try {
        return await work((detail) => {
          line.text = `${label} ${dim(detail)}`;
          redraw();
        });
      } finally {
        running.delete(line);
        redraw();
      }
    },
    note: (message) => print(dim(message)),
    warn(message) {
      // The builds for both architectures mostly say the same.
      if (!warned.has(message)) print(`${yellow("warning:")} ${message}`);
      warned.add(message);
    },
  };
}
