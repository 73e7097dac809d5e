import { onTestFinished } from "vitest";
import { layerkit } from "./cli.ts";

/** `layerkit dev` on a free port, for the current test. */
export async function startDev(cwd, args = []) {
  const running = layerkit(cwd, ["dev", "--port", "0", "--timeout", "60", "--json", ...args]);
  const stop = () => {
    running.kill("SIGINT");
    return running;
  };
  onTestFinished(stop);
  let log = "";
  running.stderr.on("data", (chunk) => (log += chunk));
  const { url, error } = await new Promise((resolve) =>
    running.stdout.once("data", (chunk) => resolve(JSON.parse(chunk))),
  );
  if (error) throw new Error(error.message);
  return { url, stop, log: () => log };
}
