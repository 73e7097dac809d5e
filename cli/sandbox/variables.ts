import { randomBytes } from "node:crypto";
import { delimiter, dirname } from "node:path";
import type { Machine } from "./host/machine.ts";
import { movePaths } from "./host/moved-paths.ts";
import { layerSearchPath } from "./runtimes/search-paths.ts";
import type { Settings } from "./settings.ts";
import { FUNCTION } from "./types.ts";

export const DEFAULT_REGION = "us-east-1";

const HIDDEN_FROM_EXTENSIONS =
  /^(_|AWS_EXECUTION_ENV$|AWS_LAMBDA_(LOG_(GROUP|STREAM)_NAME|MAX_CONCURRENCY)$|AWS_XRAY_(CONTEXT_MISSING|DAEMON_ADDRESS)$|LAMBDA_(RUNTIME_DIR|TASK_ROOT)$)/;

/** The runtime's whole environment. Nothing comes from the user's own unless they asked for it. */
export function runtimeVariables(settings: Settings, machine: Machine): Record<string, string> {
  const { runtime, env } = settings;
  const region = env.AWS_REGION ?? DEFAULT_REGION;
  const day = new Date().toISOString().slice(0, 10).replaceAll("-", "/");
  const searchPath = (...folders: string[]): string => folders.map(machine.view).join(delimiter);

  return {
    LANG: "en_US.UTF-8",
    TZ: ":UTC",
    PATH: searchPath("/var/lang/bin", "/usr/local/bin", "/usr/bin/", "/bin", "/opt/bin"),
    LD_LIBRARY_PATH: searchPath(
      "/var/lang/lib",
      "/lib64",
      "/usr/lib64",
      "/var/runtime",
      "/var/runtime/lib",
      "/var/task",
      "/var/task/lib",
      "/opt/lib",
    ),
    ...(runtime.family !== "provided" && { AWS_EXECUTION_ENV: `AWS_Lambda_${runtime.id}` }),
    AWS_REGION: region,
    AWS_DEFAULT_REGION: region,
    // Lambda always sets credentials. With these, an SDK fails at once and looks nowhere else.
    ...(!env.AWS_ACCESS_KEY_ID && {
      AWS_ACCESS_KEY_ID: "layerkit",
      AWS_SECRET_ACCESS_KEY: "layerkit",
      AWS_SESSION_TOKEN: "layerkit",
    }),
    AWS_EC2_METADATA_DISABLED: "true",
    AWS_XRAY_CONTEXT_MISSING: "LOG_ERROR",
    AWS_XRAY_DAEMON_ADDRESS: "127.0.0.1:2000",
    AWS_LAMBDA_FUNCTION_NAME: FUNCTION.name,
    AWS_LAMBDA_FUNCTION_VERSION: FUNCTION.version,
    AWS_LAMBDA_FUNCTION_MEMORY_SIZE: String(settings.memoryMb),
    AWS_LAMBDA_INITIALIZATION_TYPE: "on-demand",
    AWS_LAMBDA_LOG_GROUP_NAME: `/aws/lambda/${FUNCTION.name}`,
    AWS_LAMBDA_LOG_STREAM_NAME: `${day}/[${FUNCTION.version}]${randomBytes(16).toString("hex")}`,
    LAMBDA_TASK_ROOT: machine.view("/var/task"),
    LAMBDA_RUNTIME_DIR: machine.view("/var/runtime"),
    _HANDLER: settings.handler,
    ...(machine.isolated ? env : withoutIsolation(env, machine)),
    ...Object.fromEntries(
      Object.entries(defaultSearchPaths(settings)).map(([name, folders]) => [
        name,
        searchPath(...folders),
      ]),
    ),
  };
}

export function extensionVariables(
  variables: Record<string, string>,
  settings: Settings,
): Record<string, string> {
  const runtimeOnly = defaultSearchPaths(settings);
  return Object.fromEntries(
    Object.entries(variables).filter(
      ([name]) => !HIDDEN_FROM_EXTENSIONS.test(name) && !Object.hasOwn(runtimeOnly, name),
    ),
  );
}

/**
 * What a managed runtime's start-up script sets where the function has not. Extensions do not pass
 * through that script. Python sets PYTHONPATH later still, so a wrapper lacks it too.
 */
function defaultSearchPaths({ runtime, env }: Settings): Record<string, string[]> {
  const { family, version } = runtime;
  const paths = {
    ...(family === "nodejs" && {
      NODE_PATH: [
        ...(layerSearchPath(runtime)?.folders ?? []),
        "/var/runtime/node_modules",
        "/var/runtime",
        "/var/task",
      ],
    }),
    ...(family === "ruby" && {
      RUBYLIB: ["/var/task", "/var/runtime/lib", "/opt/ruby/lib"],
      GEM_PATH: [`/var/task/vendor/bundle/ruby/${version}.0`, `/opt/ruby/gems/${version}.0`],
    }),
  };
  return Object.fromEntries(Object.entries(paths).filter(([name]) => !env[name]));
}

/** Points the function's variables at the folders that stand in for Lambda's. */
function withoutIsolation(env: Record<string, string>, { view }: Machine): Record<string, string> {
  const moved = Object.entries(env).map(([name, value]) => [name, movePaths(name, value, view)]);
  const host = process.env;
  return {
    LAYERKIT_OPT: view("/opt"),
    TMPDIR: view("/tmp"),
    // Elsewhere than on Linux, a layer that was built for the host runs on the host's Node and shell.
    ...(process.platform !== "linux" &&
      view("/usr/bin") === "/usr/bin" && {
        PATH: [view("/var/lang/bin"), dirname(process.execPath), host.PATH, view("/opt/bin")].join(
          delimiter,
        ),
      }),
    ...(process.platform === "win32" && { SystemRoot: host.SystemRoot, TEMP: view("/tmp") }),
    ...Object.fromEntries(moved),
  };
}
