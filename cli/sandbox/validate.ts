import { existsSync, readdirSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { UsageError } from "../errors.ts";
import { LIMITS } from "../lambda/limits.ts";
import type { Runtime } from "../lambda/runtimes.ts";
import type { Layer } from "../project/layer.ts";
import type { Reporter } from "../reporter.ts";
import { displayPath, isWithin } from "../system/paths.ts";

/** Lambda reserves the region and credentials too, but here they have to come from somewhere. */
const RESERVED =
  /^(_HANDLER|_X_AMZN_TRACE_ID|AWS_EXECUTION_ENV|LAMBDA_(TASK_ROOT|RUNTIME_DIR)|AWS_LAMBDA_(FUNCTION_(NAME|VERSION|MEMORY_SIZE)|LOG_(GROUP|STREAM)_NAME|RUNTIME_API|INITIALIZATION_TYPE|MAX_CONCURRENCY))$/;

export function checkVariables(env: Record<string, string>): void {
  const reserved = Object.keys(env).find((name) => RESERVED.test(name));
  if (reserved) {
    throw new UsageError(
      "usage",
      `Lambda sets ${reserved} itself, and refuses it as a function's variable.`,
      "Leave it out.",
    );
  }
  // Lambda adds the credentials itself, and does not count them.
  const {
    AWS_ACCESS_KEY_ID: _id,
    AWS_SECRET_ACCESS_KEY: _key,
    AWS_SESSION_TOKEN: _token,
    ...own
  } = env;
  const bytes = Buffer.byteLength(JSON.stringify(own));
  if (bytes <= LIMITS.environmentBytes) return;
  throw new UsageError(
    "too-large",
    `The variables come to ${bytes} bytes; Lambda allows ${LIMITS.environmentBytes}.`,
    "Set fewer or shorter ones.",
  );
}

/** Workspaces and `npm link` leave these, and all that the function says is "Cannot find module". */
export function warnOfOutsideLinks(functionFolder: string, reporter: Reporter): void {
  const linksIn = (folder: string): string[] =>
    readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
      const path = join(folder, entry.name);
      if (entry.isSymbolicLink()) return existsSync(path) ? [path] : [];
      return entry.isDirectory() && /^(@|node_modules$)/.test(entry.name) ? linksIn(path) : [];
    });
  const outside = linksIn(functionFolder).find(
    (link) => !isWithin(functionFolder, realpathSync(link)),
  );
  if (outside)
    reporter.warn(
      `${displayPath(outside)} links out of the function's folder, where Lambda cannot follow.`,
    );
}

export function warnOfUnlistedRuntime(
  { id }: Runtime,
  layers: readonly Layer[],
  reporter: Reporter,
): void {
  for (const { name, runtimes } of layers) {
    if (runtimes.length > 0 && !runtimes.includes(id))
      reporter.warn(`The function runs on ${id}, which ${name} does not list in "runtimes".`);
  }
}
