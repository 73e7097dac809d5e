import { type DevOptions, dev } from "../api/dev.ts";
import { printError, printOutcome } from "../ui/output.ts";
import { devOutcome, printLog } from "../ui/sandbox.ts";
import { optionsOf, type Run } from "./spec.ts";

/** Its result is printed when it is ready to serve, rather than when it ends. */
export const run: Run<DevOptions> = async (given) => {
  const server = await dev({
    ...optionsOf(given),
    onLog: printLog,
    onError: (error) => printError(error, {}),
  });
  const stopped = firstStopSignal();
  printOutcome(devOutcome(server), given.output);
  await stopped;
  await server.stop();
  return undefined;
};

/** The first one starts Lambda's shutdown. A second finds no handler, and ends everything at once. */
function firstStopSignal(): Promise<void> {
  return new Promise((resolve) => {
    // Removed a turn later: the clean-up on exit acts if it sees no other handler during this signal.
    const stop = (): void =>
      void setImmediate(() => {
        process.off("SIGINT", stop).off("SIGTERM", stop);
        resolve();
      });
    process.on("SIGINT", stop).on("SIGTERM", stop);
  });
}
