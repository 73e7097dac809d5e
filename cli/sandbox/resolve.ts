import { existsSync, readdirSync, realpathSync, statSync } from "node:fs";
import { extname, join, resolve } from "node:path";
import type { Artifact } from "../artifact/record.ts";
import { UsageError } from "../errors.ts";
import { packageRoot } from "../installation.ts";
import { type Architecture, hostArchitecture } from "../lambda/architectures.ts";
import { LIMITS } from "../lambda/limits.ts";
import { findRuntime, RUNTIME_IDS, type Runtime, type RuntimeFamily } from "../lambda/runtimes.ts";
import type { Job } from "../project/jobs.ts";
import { jobsFor } from "../project/jobs.ts";
import type { Layer } from "../project/layer.ts";
import { type Subject, selectSubjects } from "../project/subjects.ts";
import type { Reporter } from "../reporter.ts";
import { suggest } from "../suggest.ts";
import { displayPath } from "../system/paths.ts";
import { findPython } from "../system/python.ts";
import { readZip } from "../zip/read.ts";
import { emulatorFor } from "./host/emulation.ts";
import { functionVariables } from "./layer-variables.ts";
import type { SandboxOptions } from "./options.ts";
import { bundleTypeScript } from "./runtimes/typescript.ts";
import type { Settings } from "./settings.ts";
import { FUNCTION } from "./types.ts";
import { checkVariables, warnOfOutsideLinks, warnOfUnlistedRuntime } from "./validate.ts";
import { DEFAULT_REGION } from "./variables.ts";

const DEFAULT_RUNTIMES = {
  nodejs: "nodejs24.x",
  python: "python3.13",
  ruby: "ruby3.4",
  provided: "provided.al2023",
};
const FAMILY_OF_FILE: Record<string, RuntimeFamily> = {
  js: "nodejs",
  mjs: "nodejs",
  cjs: "nodejs",
  py: "python",
  rb: "ruby",
  ts: "nodejs",
  mts: "nodejs",
  cts: "nodejs",
  tsx: "nodejs",
};
const USUAL_HANDLERS = [
  "index.handler",
  "lambda_function.lambda_handler",
  "handler.handler",
  "app.handler",
  "function.handler",
];
/** qemu is about this many times slower. */
const EMULATION_FACTOR = 10;

/** Builds the layers, and fills in all that the options leave open. */
export async function resolveSettings(
  options: SandboxOptions,
  build: (jobs: Job[]) => Promise<Artifact[]>,
  reporter: Reporter,
): Promise<Settings> {
  const cwd = options.cwd ?? process.cwd();
  const subjects = await selectSubjects(cwd, options.layers);
  checkLayerCount(subjects);
  const layers = subjects.flatMap(({ layer }) => layer ?? []);
  const architecture = options.arch ?? usualArchitecture(layers);
  const slowness = emulatorFor(architecture).length > 0 ? EMULATION_FACTOR : 1;

  const named = options.runtime === undefined ? undefined : knownRuntime(options.runtime);
  const functionFolder = findFunction(
    options.function && resolve(cwd, options.function),
    layers,
    named ? [named] : sharedRuntimes(layers),
  );
  const files = readdirSync(functionFolder);
  const handler =
    options.handler ??
    USUAL_HANDLERS.find((name) => files.some((file) => stem(file) === stem(name))) ??
    "index.handler";
  const env = await functionVariables(subjects, options.env ?? {}, reporter);
  checkVariables(env);

  const jobs = layers.flatMap((layer) => jobsFor([layer], [architecture]));
  const built = await build(jobs);
  const zips = subjects.map(({ layer, path }) => path ?? built[layers.indexOf(layer)]?.zip ?? "");
  const runtime = named ?? (await usualRuntime(subjects, functionFolder, handler));
  warnOfUnlistedRuntime(runtime, layers, reporter);

  const settings: Settings = {
    zips,
    functionFolder,
    functionArn: `arn:aws:lambda:${env.AWS_REGION ?? DEFAULT_REGION}:${FUNCTION.accountId}:function:${FUNCTION.name}`,
    handler,
    runtime,
    architecture,
    env,
    timeoutMs: (options.timeout ?? 3 * slowness) * 1000,
    initTimeoutMs: options.initTimeout ? options.initTimeout * 1000 : LIMITS.initMs * slowness,
    memoryMb: options.memory ?? 1024,
    tmpSizeMb: options.tmpSize ?? 512,
    hostSystem: options.hostSystem ?? false,
    isolate: options.isolate ?? true,
    onLog: options.onLog ?? (() => {}),
  };
  const bundle = await bundleTypeScript(settings, reporter);
  // A bundle takes in what the links lead to.
  if (!bundle) warnOfOutsideLinks(functionFolder, reporter);
  return { ...settings, bundle };
}

const stem = (name: string): string => name.replace(/\.[^/]*$/, "");

function checkLayerCount(subjects: readonly Subject[]): void {
  if (subjects.length <= LIMITS.layersPerFunction) return;
  throw new UsageError(
    "too-many-layers",
    `That is ${subjects.length} layers; a function takes ${LIMITS.layersPerFunction} at most.`,
    "Name the ones to run.",
  );
}

/** The host's, unless a layer is built only for the other one. */
function usualArchitecture(layers: readonly Layer[]): Architecture {
  const host = hostArchitecture();
  const other = layers.flatMap(({ targets }) => (targets.includes(host) ? [] : targets));
  return other.find((target) => target !== "any") ?? host;
}

export function findFunction(
  given: string | undefined,
  layers: readonly Layer[],
  runtimes: readonly Runtime[],
): string {
  if (given && !statSync(given, { throwIfNoEntry: false })?.isDirectory()) {
    throw new UsageError(
      "missing-file",
      `${displayPath(given)} is not a folder.`,
      "Give --function the folder that holds the handler.",
    );
  }
  // A runtime's example is the only one that is sure to run on it.
  const examples = [...layers.filter(({ kind }) => kind === "runtime"), ...layers].map(
    ({ folder }) => join(folder, "example"),
  );
  return realpathSync(
    given ??
      examples.find((folder) => existsSync(folder) && suits(folder, runtimes)) ??
      join(packageRoot, "templates", "echo"),
  );
}

function suits(example: string, runtimes: readonly Runtime[]): boolean {
  const written = readdirSync(example).map((file) => FAMILY_OF_FILE[extname(file).slice(1)]);
  return (
    runtimes.length === 0 ||
    runtimes.some(({ family }) => family === "provided" || written.includes(family))
  );
}

/** The runtimes that every layer lists. Empty if none lists any, or if they have none in common. */
function sharedRuntimes(layers: readonly Layer[]): Runtime[] {
  const lists = layers.map(({ runtimes }) => runtimes).filter((list) => list.length > 0);
  return (lists[0] ?? [])
    .filter((id) => lists.every((list) => list.includes(id)))
    .map(knownRuntime);
}

export function knownRuntime(id: string): Runtime {
  const runtime = findRuntime(id);
  if (runtime) return runtime;
  throw new UsageError(
    "unknown-runtime",
    `"${id}" is not one of Lambda's runtimes.`,
    suggest(id, RUNTIME_IDS),
  );
}

/** The family that the function is written for, in a version that every layer declares. */
async function usualRuntime(
  subjects: readonly Subject[],
  folder: string,
  handler: string,
): Promise<Runtime> {
  const shared = sharedRuntimes(subjects.flatMap(({ layer }) => layer ?? []));
  const paths = (await Promise.all(subjects.flatMap(({ path }) => (path ? [readZip(path)] : []))))
    .flat()
    .map(({ path }) => path);

  const custom =
    existsSync(join(folder, "bootstrap")) ||
    paths.includes("bootstrap") ||
    subjects.some(({ layer }) => layer?.kind === "runtime");
  const written = Object.entries(FAMILY_OF_FILE).flatMap(([ending, family]) =>
    existsSync(join(folder, `${stem(handler)}.${ending}`)) ? [family] : [],
  );
  const wanted = (family: RuntimeFamily): boolean =>
    shared.some((runtime) => runtime.family === family) ||
    paths.some((path) => path.startsWith(`${family}/`));
  const family = custom
    ? "provided"
    : (written.find(wanted) ?? written[0] ?? shared[0]?.family ?? "nodejs");

  const choices = shared.filter((runtime) => runtime.family === family);
  let preferred = DEFAULT_RUNTIMES[family as keyof typeof DEFAULT_RUNTIMES];
  if (family === "python")
    preferred = `python${(await findPython(choices[0]?.version ?? "3.13"))?.version ?? "3.13"}`;
  return choices.find(({ id }) => id === preferred) ?? choices[0] ?? knownRuntime(preferred);
}
