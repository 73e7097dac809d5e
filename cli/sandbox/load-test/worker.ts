// Runs one trial inside a namespace that has no network. The whole local Lambda must be in there,
// since it talks to its processes over loopback.

import { asUserError } from "../../errors.ts";
import { silentReporter } from "../../reporter.ts";
import type { WorkerReply } from "./no-network.ts";
import { runTrial, type Trial } from "./trial.ts";

// Exiting ends the trial's processes too, if our parent is killed.
process.on("disconnect", () => process.exit());
process.once("message", async (trial: Trial) => {
  const warnings: string[] = [];
  const reporter = { ...silentReporter, warn: (text: string) => void warnings.push(text) };
  const reply: WorkerReply = await runTrial(trial, { reporter, offline: true }).then(
    (verdicts) => ({ verdicts, warnings }),
    (error) => ({ error: asUserError(error).toJSON(), warnings }),
  );
  process.send?.(reply, () => process.disconnect());
});
