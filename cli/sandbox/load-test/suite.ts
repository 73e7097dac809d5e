import { existsSync } from "node:fs";
import { join } from "node:path";
import { tryReadElf } from "../../binary/elf.ts";
import { UserError } from "../../errors.ts";
import { packageRoot } from "../../installation.ts";
import { readEvent } from "../../project/event-file.ts";
import { silentReporter } from "../../reporter.ts";
import type { FetchOptions } from "../../toolchains/fetch-options.ts";
import { readZip } from "../../zip/read.ts";
import { emulatorFor } from "../host/emulation.ts";
import { findFunction, resolveSettings } from "../resolve.ts";
import { findInterpreter } from "../runtimes/index.ts";
import type { Settings } from "../settings.ts";
import { runWithoutNetwork } from "./no-network.ts";
import type { Subjects, Suite } from "./subjects.ts";
import { runTrial, type Trial } from "./trial.ts";
import { skipped, type Verdict } from "./types.ts";

export interface SuiteOptions extends FetchOptions {
  /** Run with no network. The caller knows that this machine can. */
  cutOffNetwork: boolean;
}

const PROBE = join(packageRoot, "templates", "probe");
/** Generous, since the question is whether it loads, and not how fast. */
const LIMITS = { seconds: 60, emulatedSeconds: 600, memoryMb: 4096 };

/** A verdict for every subject. One that cannot run here is skipped, with the reason. */
export async function runSuite(
  suite: Suite,
  subjects: Subjects,
  options: SuiteOptions,
): Promise<Verdict[]> {
  const { packages, programs, started } = subjects;
  const lifecycle = started.join(", ");
  const onRuntime = [...packages.map(({ subject }) => subject), ...(lifecycle ? [lifecycle] : [])];
  const skipAll = (names: string[], reason: string): Verdict[] =>
    names.map((name) => skipped(name, reason));
  const notHere = whyNotOnThisHost(suite);
  if (notHere) return skipAll([...programs, ...onRuntime], notHere);

  const probing = await settingsFor(suite, suite.runtime.id, PROBE);
  // The AWS SDK is fetched for the packages that a variable names, among others.
  probing.env.LAYERKIT_TEST = packages.flatMap(({ modules }) => modules).join(" ");
  const noLanguage = await fetchRuntime(probing, options);
  if (noLanguage) {
    const settings = await settingsFor(suite, `provided.${suite.runtime.os}`, PROBE);
    const loaded =
      programs.length > 0 ? await run({ settings, programs, noLanguage }, options) : [];
    return [...loaded, ...skipAll(onRuntime, noLanguage)];
  }
  return [
    ...(packages.length + programs.length > 0
      ? await run({ settings: probing, packages, programs }, options)
      : []),
    ...(lifecycle ? await runLifecycle(suite, lifecycle, options) : []),
  ];
}

async function runLifecycle(
  suite: Suite,
  subject: string,
  options: SuiteOptions,
): Promise<Verdict[]> {
  const { layer, runtime, entries } = suite;
  let folder = findFunction(undefined, layer ? [layer] : [], [runtime]);
  if (entries.some(({ path }) => path === "bootstrap") && runtime.family === "provided") {
    if (!layer || !folder.startsWith(layer.folder))
      return [
        skipped(
          subject,
          "A runtime needs a function to run. Put one in the layer's example/, or use `layerkit invoke`.",
        ),
      ];
  } else if (runtime.family === "provided" && !existsSync(join(folder, "bootstrap"))) {
    folder = PROBE;
  }
  const settings = await settingsFor(suite, runtime.id, folder);
  await fetchRuntime(settings, options);
  const file = join(folder, "event.json");
  const event = existsSync(file) ? (await readEvent(file)).toString() : "{}";
  const peers = layer?.build && "external" in layer.build ? layer.build.external : [];
  return run({ settings, lifecycle: { subject, event, peers } }, options);
}

function run(trial: Trial, options: SuiteOptions): Promise<Verdict[]> {
  return options.cutOffNetwork
    ? runWithoutNetwork(trial, options.reporter)
    : runTrial(trial, options);
}

function whyNotOnThisHost({ architecture, entries }: Suite): string | undefined {
  try {
    emulatorFor(architecture);
  } catch (error) {
    if (error instanceof UserError) return error.message;
    throw error;
  }
  const isForLinux =
    process.platform !== "linux" &&
    entries.some((entry) => entry.type === "file" && tryReadElf(entry));
  return isForLinux ? "The layer holds Linux binaries, which load only on Linux." : undefined;
}

function settingsFor(
  { zips, layer, env, architecture }: Suite,
  runtime: string,
  folder: string,
): Promise<Settings> {
  const seconds = emulatorFor(architecture).length > 0 ? LIMITS.emulatedSeconds : LIMITS.seconds;
  const options = {
    layers: zips,
    function: folder,
    runtime,
    arch: architecture,
    env: { ...env, ...layer?.test?.env },
    timeout: seconds,
    initTimeout: seconds,
    memory: LIMITS.memoryMb,
  };
  return resolveSettings(options, async () => [], silentReporter);
}

/** Fetches the runtime while there is a network. Gives the reason if this very one cannot be had. */
async function fetchRuntime(
  settings: Settings,
  options: FetchOptions,
): Promise<string | undefined> {
  const layers = (await Promise.all(settings.zips.map(readZip))).flat();
  // Its warnings are about a runtime that stands in, and the verdict will say that.
  const reporter = { ...options.reporter, warn() {} };
  try {
    return (await findInterpreter(settings, layers, { ...options, reporter }))?.inexact;
  } catch (error) {
    if (error instanceof UserError) return error.message.split("\n")[0];
    throw error;
  }
}
