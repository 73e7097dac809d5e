import { UsageError } from "../../errors.ts";
import type { Runtime, RuntimeFamily } from "../../lambda/runtimes.ts";
import type { Reporter } from "../../reporter.ts";
import type { SandboxOptions } from "../options.ts";
import type { Settings } from "../settings.ts";

export const INITIALIZATION_TYPE = "lambda-managed-instances";

/** Lambda's default grows with the vCPUs. This is enough to show shared state, and starts quickly. */
const DEFAULT_CONCURRENCY = 4;
const INIT_MS = { least: 130_000, most: 900_000 };
const OLDEST_VERSIONS: Partial<Record<RuntimeFamily, string>> = { nodejs: "22", python: "3.13" };

/** The same function, on Managed Instances. */
export function onManagedInstances(
  settings: Settings,
  { concurrency = DEFAULT_CONCURRENCY, initTimeout }: SandboxOptions,
  reporter: Reporter,
): Settings {
  const { env, runtime, timeoutMs } = settings;
  const format = env.AWS_LAMBDA_LOG_FORMAT ?? "JSON";
  if (format.toUpperCase() !== "JSON") {
    throw new UsageError(
      "usage",
      `AWS_LAMBDA_LOG_FORMAT is "${format}", but Managed Instances log only in JSON.`,
      "Leave the variable out.",
    );
  }
  if (!isOffered(runtime)) {
    reporter.warn(
      `AWS does not list ${runtime.id} for Managed Instances. It lists nodejs22.x and later, python3.13 and later, and provided.al2023.`,
    );
  }
  return {
    ...settings,
    managedInstances: { concurrency },
    env: {
      ...env,
      AWS_LAMBDA_INITIALIZATION_TYPE: INITIALIZATION_TYPE,
      AWS_LAMBDA_MAX_CONCURRENCY: String(concurrency),
      AWS_LAMBDA_LOG_FORMAT: "JSON",
    },
    initTimeoutMs: initTimeout
      ? settings.initTimeoutMs
      : Math.min(INIT_MS.most, Math.max(INIT_MS.least, timeoutMs)),
  };
}

function isOffered({ id, family, version }: Runtime): boolean {
  if (family === "provided") return id !== "provided.al2";
  const oldest = OLDEST_VERSIONS[family];
  return oldest !== undefined && version.localeCompare(oldest, "en", { numeric: true }) >= 0;
}
