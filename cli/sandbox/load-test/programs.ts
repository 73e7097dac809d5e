import { basename } from "node:path";
import { tryReadElf } from "../../binary/elf.ts";
import { LOADERS } from "../../lambda/systems.ts";
import { diskEntry } from "../../zip/disk-entry.ts";
import type { Entry } from "../../zip/entry.ts";
import { createTree } from "../../zip/tree.ts";
import type { Filesystem } from "../filesystem.ts";
import { emulatorFor } from "../host/emulation.ts";
import { CannotLaunch, launchCommand } from "../host/launch.ts";
import { runtimeVariables } from "../variables.ts";
import { diagnose } from "./diagnose.ts";
import { skipped, type Verdict } from "./types.ts";

/** With these, glibc's loader finds every library and symbol, and stops before the program starts. */
const TRACE = ["LD_TRACE_LOADED_OBJECTS=1", "LD_WARN=1", "LD_BIND_NOW=1"];
const LANGUAGE = /^(node|ruby|java|dotnet|python[\d.]*)$/;

/** The programs and scripts in bin/. Other files there are data. */
export function programsIn(entries: readonly Entry[]): string[] {
  const tree = createTree(entries);
  return [...tree.entries.keys()].filter((path) => {
    const found = /^bin\/[^/]+$/.test(path) && tree.follow(path);
    if (typeof found !== "object" || found.type !== "file") return false;
    return found.read(0, 2).toString() === "#!" || tryReadElf(found)?.type === "program";
  });
}

/** Loads a program as far as that can be done without running any of its code. */
export async function loadProgram(
  subject: string,
  filesystem: Filesystem,
  /** Why the runtime's language is not there, if it is not. */
  noLanguage: string | undefined,
): Promise<Verdict> {
  const { settings, machine } = filesystem;
  const path = machine.view(`/opt/${subject}`);
  const fail = (output: string): Verdict => diagnose(output, { subject }, settings.runtime);
  try {
    launchCommand(path, settings.architecture, machine);
  } catch (error) {
    if (!(error instanceof CannotLaunch)) throw error;
    const reason = `It ${error.message}.`;
    if (error.hostFix) return skipped(subject, reason);
    const fix = "`layerkit check` names the fault, and its fix.";
    return { subject, status: "failed", reason, fix, certain: !error.message.includes("/opt/") };
  }

  const file = diskEntry(path, machine.onHost(path));
  const elf = tryReadElf(file);
  if (elf && !elf.interpreter) return { subject, status: "passed", reason: "It is static." };
  const words = file.read(0, 256).toString().split("\n", 1)[0]?.slice(2).trim().split(/\s+/) ?? [];
  const [program = "", ...rest] = words;
  const interpreter =
    (basename(program) === "env" && rest.find((word) => !/^-|=/.test(word))) ||
    machine.view(program);
  if (!elf && noLanguage && LANGUAGE.test(interpreter)) return skipped(subject, noLanguage);

  const command = elf
    ? linkCommand(path, elf.interpreter ?? "", filesystem)
    : /^(ba)?sh$/.test(basename(interpreter))
      ? [interpreter, "-n", path]
      : [
          "sh",
          "-c",
          'command -v "$0" >/dev/null || { echo "$0: command not found"; exit 1; }',
          interpreter,
        ];
  const { lines, succeeded } = await run(command, filesystem);
  const problems = lines
    .filter((line) => !elf || !succeeded || /not found|undefined symbol/.test(line))
    .map((line) => line.replace(/^\s*(\S+) => not found/, "$1: cannot open shared object file"));
  return succeeded && (!elf || problems.length === 0)
    ? { subject, status: "passed", reason: null }
    : fail(problems.join("\n"));
}

function linkCommand(path: string, loader: string, { settings, machine }: Filesystem): string[] {
  const emulator = emulatorFor(settings.architecture);
  // Another loader, such as musl's, may ignore the variables and run the program.
  if (loader !== LOADERS[settings.architecture]) {
    const exists =
      '[ -e "$0" ] || { echo "$0: cannot open shared object file"; exit 1; }; exec "$@"';
    return [
      "sh",
      "-c",
      exists,
      machine.view(loader),
      ...emulator,
      machine.view(loader),
      "--list",
      path,
    ];
  }
  return emulator.length > 0
    ? [...emulator, ...TRACE.flatMap((variable) => ["-E", variable]), path]
    : ["env", ...TRACE, path];
}

function run(
  command: string[],
  { settings, machine, processes }: Filesystem,
): Promise<{ lines: string[]; succeeded: boolean }> {
  const lines: string[] = [];
  return new Promise((resolve) => {
    processes.start(command, runtimeVariables(settings, machine), {
      onLine: (line) => lines.push(line),
      // This waits for the last of its output, too.
      onExit: (how) =>
        void processes.killAll().then(() => resolve({ lines, succeeded: how === "exit status 0" })),
    });
  });
}
