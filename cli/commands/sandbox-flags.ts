import { UsageError } from "../errors.ts";
import { RANGES, type SandboxOptions } from "../sandbox/options.ts";
import { parseArchitectures, parseNumber } from "./flags.ts";

export interface SandboxFlags {
  function?: string;
  handler?: string;
  runtime?: string;
  arch?: string;
  env?: string[];
  timeout?: string;
  memory?: string;
  profile?: string;
  isolate: boolean;
  offline?: boolean;
  json?: boolean;
}

/** The options that `invoke` and `dev` share. */
export async function sandboxOptions(
  names: string[],
  flags: SandboxFlags,
): Promise<SandboxOptions> {
  const architectures = flags.arch === undefined ? [] : parseArchitectures([flags.arch]);
  if (architectures.length > 1) {
    throw new UsageError(
      "usage",
      "A function has one architecture.",
      "Give --arch x86_64 or --arch arm64.",
    );
  }
  const credentials =
    flags.profile && (await (await import("../publish/aws.ts")).profileVariables(flags.profile));
  return {
    layers: names.length > 0 ? names : undefined,
    function: flags.function,
    handler: flags.handler,
    runtime: flags.runtime,
    arch: architectures[0],
    env: { ...credentials, ...Object.fromEntries((flags.env ?? []).map(parseVariable)) },
    timeout: parseNumber("--timeout", flags.timeout, RANGES.timeout),
    memory: parseNumber("--memory", flags.memory, RANGES.memory),
    isolate: flags.isolate,
    offline: flags.offline,
  };
}

/** `NAME=value`, or `NAME` alone to pass on the user's own value. */
function parseVariable(given: string): [string, string] {
  const [, name = "", value = process.env[name]] = /^([A-Za-z_]\w*)(?:=(.*))?$/s.exec(given) ?? [];
  if (name && value !== undefined) return [name, value];
  throw new UsageError(
    "usage",
    name
      ? `--env ${name} has no value, and ${name} is not set here.`
      : `--env ${JSON.stringify(given.split("=")[0])} is not a variable's name.`,
    "Write --env NAME=value.",
  );
}
