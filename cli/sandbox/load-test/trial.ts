import { MB } from "../../lambda/limits.ts";
import type { FetchOptions } from "../../toolchains/fetch-options.ts";
import { type Filesystem, prepareFilesystem } from "../filesystem.ts";
import { createInvocation } from "../invocation.ts";
import { scheduleInTurn } from "../on-demand.ts";
import { type InvocationResult, resultOf } from "../result.ts";
import type { Settings } from "../settings.ts";
import type { LogLine } from "../types.ts";
import { diagnose } from "./diagnose.ts";
import { loadProgram } from "./programs.ts";
import { type Importable, skipped, type Verdict } from "./types.ts";

/** What to try in one local Lambda. It is plain data, so that another process can be given it. */
export interface Trial {
  settings: Omit<Settings, "onLog">;
  packages?: Importable[];
  programs?: string[];
  /** Set if the programs are loaded without the runtime's language, and says why. */
  noLanguage?: string;
  /** An extension, wrapper or runtime to take from init to shutdown. */
  lifecycle?: { subject: string; event: string; peers: string[] };
}

/** What templates/probe answers. */
interface Probed {
  loaded: boolean;
  errors: string[];
  ms?: number;
  bytes?: number;
}

const DID_NOT_START = /^Extension\.|^Runtime\.(ExitError|Invalid)/;

type Invoke = (event: string) => Promise<InvocationResult & { output: string }>;

export async function runTrial(trial: Trial, options: FetchOptions): Promise<Verdict[]> {
  const { packages = [], programs = [], lifecycle } = trial;
  const logs: LogLine[] = [];
  const onLog = (log: LogLine): void => void logs.push(log);
  const filesystem = await prepareFilesystem({ ...trial.settings, onLog }, options);
  const invoke: Invoke = (event) => invokeOnce(event, filesystem, logs);
  try {
    const verdicts: Verdict[] = [];
    for (const path of programs)
      verdicts.push(await loadProgram(path, filesystem, trial.noLanguage));
    for (const each of packages) verdicts.push(await importPackage(each, invoke, filesystem));
    if (lifecycle) {
      const { error, output, initDurationMs: ms } = await invoke(lifecycle.event);
      const { subject } = lifecycle;
      const verdict: Verdict = error
        ? diagnose(output, lifecycle, trial.settings.runtime)
        : { subject, status: "passed", reason: null, ms };
      // An error of the example's own, or a timeout, may have nothing to do with what was printed.
      verdicts.push(DID_NOT_START.test(error?.errorType ?? "") ? verdict : inDoubt(verdict));
    }
    return verdicts;
  } finally {
    await filesystem.close();
  }
}

/** From a cold start to shutdown. `output` starts with the error, if there was one. */
async function invokeOnce(
  event: string,
  filesystem: Filesystem,
  logs: LogLine[],
): ReturnType<Invoke> {
  const scheduler = scheduleInTurn(filesystem);
  const invocation = createInvocation(Buffer.from(event), {});
  const report = scheduler.serve(invocation);
  const reply = Promise.race([invocation.reply, report.then(() => invocation.reply)]);
  const result = await resultOf({ requestId: invocation.requestId, reply, report }).finally(
    scheduler.stop,
  );
  const { errorType = "", errorMessage = "" } = result.error ?? {};
  const printed = logs
    .splice(0)
    .filter(({ source }) => source !== "platform" && source !== "layerkit");
  // Lambda says only that a process exited. Its last words say why.
  const lastWords = /ExitError|Crash/.test(errorType)
    ? printed.findLast(({ line }) => /error|fatal|fail|not /i.test(line))?.line
    : "";
  const headline = `${errorType}: ${errorMessage.replace(/^RequestId: \S+ Error: /, "")} ${lastWords?.replace(/^.*\t/, "") ?? ""}`;
  return { ...result, output: [headline, ...printed.map(({ line }) => line)].join("\n") };
}

async function importPackage(
  wanted: Importable,
  invoke: Invoke,
  { settings }: Filesystem,
): Promise<Verdict> {
  const { subject, modules, ways, users = [] } = wanted;
  if (modules.length === 0) return skipped(subject, "It has no root entry to import.");
  async function probe(names: readonly string[]): Promise<Probed> {
    const { error, payload, output } = await invoke(JSON.stringify({ modules: names, ways }));
    return error ? { loaded: false, errors: [output] } : JSON.parse(payload);
  }

  const first = await probe(modules);
  const second =
    first.errors.length > 0 && users.length > 0 && (await probe([...users, ...modules]));
  const {
    loaded,
    errors,
    ms = 0,
    bytes = 0,
  } = second && second.errors.length === 0 ? second : first;
  if (errors.length === 0) {
    if (!loaded) return skipped(subject, "It has no root entry to import.");
    const cost = { ms: Math.round(ms), memoryMb: Math.max(0, Math.round(bytes / MB)) };
    return { subject, status: "passed", reason: null, imports: modules, ...cost };
  }
  if (!loaded && (await probe([])).errors.length > 0)
    return skipped(subject, "The layer does not start, so nothing could be imported.");
  const verdict = diagnose(errors.join("\n"), wanted, settings.runtime);
  if (wanted.isCommand && verdict.status === "failed" && !verdict.certain)
    return skipped(subject, "It has no root entry to import, other than its command.");
  // Where only one of `require` and `import` fails, a function may well use the other.
  return { ...(loaded || wanted.mayBeUnused ? inDoubt(verdict) : verdict), imports: modules };
}

function inDoubt(verdict: Verdict): Verdict {
  return verdict.certain ? { ...verdict, certain: false } : verdict;
}
