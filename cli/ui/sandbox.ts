import type { InvocationResult } from "../sandbox/result.ts";
import type { LogLine } from "../sandbox/types.ts";
import { cyan, dim, green, red, yellow } from "./style.ts";

const COLOURS: Record<string, typeof dim> = { platform: dim, function: green, layerkit: yellow };

/** Logs go to stderr, which leaves stdout to the responses. */
export function printLog({ source, line }: LogLine): void {
  const tag = (COLOURS[source] ?? cyan)(`[${source.replace(/^extension:/, "")}]`);
  // Runtimes write \r for a line break within one record.
  const text = line.replaceAll("\r", "\n    ").replaceAll("\t", "  ");
  process.stderr.write(`${tag} ${source === "platform" ? dim(text) : text}\n`);
}

export function printResponse({ bytes, error }: InvocationResult): void {
  process.stdout.write(Buffer.concat([bytes, Buffer.from("\n")]));
  if (error) process.stderr.write(`${red(`${error.errorType}:`)} ${error.errorMessage}\n`);
}
