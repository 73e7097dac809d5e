import { UsageError } from "../errors.ts";
import type { Architecture } from "../lambda/architectures.ts";
import type { Job } from "../project/jobs.ts";
import { onManagedInstances } from "../sandbox/managed-instances/settings.ts";
import type { SandboxOptions as StageOptions } from "../sandbox/options.ts";
import { resolveSettings } from "../sandbox/resolve.ts";
import type { Settings } from "../sandbox/settings.ts";
import { parseArchitectures } from "./architectures.ts";
import { buildChecked } from "./build-checked.ts";
import type { Context } from "./define.ts";
import { type Parsed, usage } from "./options.ts";
import type { SandboxOptions } from "./sandbox-options.ts";

/** The options as the sandbox takes them, with the profile's credentials among the variables. */
export async function stageOptions(
  { arch, env = {}, profile, ...rest }: Parsed<SandboxOptions>,
  { cwd }: Context,
): Promise<StageOptions> {
  if (rest.concurrency !== undefined && !rest.managedInstances) {
    throw usage(
      "Invocations overlap only on Managed Instances.",
      "Add --managed-instances, or leave out --concurrency.",
    );
  }
  const architecture = arch === undefined ? undefined : oneArchitecture(arch);
  const own = isList(env) ? Object.fromEntries(env.map(parseVariable)) : env;
  const credentials =
    profile && (await (await import("../publish/aws/account.ts")).profileVariables(profile));
  return { ...rest, cwd, arch: architecture, env: { ...credentials, ...own } };
}

/** Builds the layers, and fills in all that the options leave open. */
export async function buildSettings(
  options: StageOptions,
  { reporter }: Context,
): Promise<Settings> {
  const forHost = process.platform !== "linux";
  const build = (jobs: Job[]) =>
    buildChecked(jobs, { reporter, offline: options.offline, forHost });
  const settings = await resolveSettings(options, build, reporter);
  return options.managedInstances ? onManagedInstances(settings, options, reporter) : settings;
}

const isList = (env: unknown): env is readonly string[] => Array.isArray(env);

function oneArchitecture(name: string): Architecture | undefined {
  const [only, other] = parseArchitectures([name]);
  if (other) throw usage("A function has one architecture.", "Give --arch x86_64 or --arch arm64.");
  return only;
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
