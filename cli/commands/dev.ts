import type { Reporter } from "../reporter.ts";
import { serveFrontDoors } from "../sandbox/front/server.ts";
import { type LiveSandbox, openLiveSandbox } from "../sandbox/live.ts";
import { type Outcome, printError, printOutcome } from "../ui/output.ts";
import { printLog } from "../ui/sandbox.ts";
import { bold } from "../ui/style.ts";
import { parseNumber } from "./flags.ts";
import { type SandboxFlags, sandboxOptions } from "./sandbox-flags.ts";

interface Flags extends SandboxFlags {
  port?: string;
}

/** Its result is printed when it is ready to serve, rather than when it ends. */
export async function run(
  names: string[],
  flags: Flags,
  reporter: Reporter,
): Promise<Outcome | undefined> {
  const port = parseNumber("--port", flags.port, { min: 0, max: 65_535 }) ?? 9000;
  const options = { ...(await sandboxOptions(names, flags)), onLog: printLog };

  const live: LiveSandbox = await openLiveSandbox(options, reporter, (error) =>
    printError(error, {}),
  );
  try {
    const server = await serveFrontDoors(port, live.call, (line) =>
      printLog({ source: "layerkit", line }),
    );
    const url = `http://127.0.0.1:${server.port}`;
    const text = [
      `Serving on ${bold(url)}. Edits are picked up; Ctrl-C stops.`,
      `  curl ${url}/`,
      `  aws lambda invoke --endpoint-url ${url} --function-name f out.json`,
    ].join("\n");
    const stopped = firstStopSignal();
    printOutcome({ json: { url, port: server.port }, text }, flags);
    await stopped;
    server.close();
  } finally {
    await live.stop();
  }
  return undefined;
}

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
