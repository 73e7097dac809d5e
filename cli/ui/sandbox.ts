import type { DevServer } from "../api/dev.ts";
import type { InvocationResult, InvokeResult, LogLine } from "../api/invoke.ts";
import type { Outcome } from "./output.ts";
import { bold, cyan, dim, green, red, yellow } from "./style.ts";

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

/** It has no text: each response has been printed already. */
export function invokeOutcome(result: InvokeResult): Outcome {
  return {
    json: result,
    text: "",
    failed: !result.ok,
    next: result.ok ? "layerkit publish --dry-run" : undefined,
  };
}

export function devOutcome({ url, port }: DevServer): Outcome {
  const lines = [
    `Serving on ${bold(url)}. Edits are picked up; Ctrl-C stops.`,
    `  curl ${url}/`,
    `  aws lambda invoke --endpoint-url ${url} --function-name f out.json`,
  ];
  return { json: { url, port }, text: lines.join("\n") };
}
