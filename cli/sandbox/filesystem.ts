import { mkdirSync, realpathSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { UserError } from "../errors.ts";
import { formatBytes } from "../format.ts";
import { LIMITS } from "../lambda/limits.ts";
import { folderSize } from "../system/paths.ts";
import { temporaryFolder } from "../system/temporary.ts";
import type { FetchOptions } from "../toolchains/fetch-options.ts";
import { totalSize } from "../zip/entry.ts";
import { readZip } from "../zip/read.ts";
import { unpackLayers } from "../zip/unpack.ts";
import { emulatorFor } from "./host/emulation.ts";
import { type Machine, openMachine } from "./host/machine.ts";
import { manageProcesses, type Processes } from "./host/processes.ts";
import { applyLayerModes, warnOfUnreadableFunction } from "./modes.ts";
import { findInterpreter } from "./runtimes/index.ts";
import { taskFolder } from "./runtimes/typescript.ts";
import type { Settings } from "./settings.ts";
import { withExplanations } from "./system/explanations.ts";
import { createLibraryWatch } from "./system/loaded-libraries.ts";

/** What outlasts a reset: the unpacked layers, /tmp, and the means to run processes among them. */
export interface Filesystem {
  settings: Settings;
  machine: Machine;
  processes: Processes;
  /** How the managed runtime starts. Unset for a custom one. */
  interpreter?: string[];
  /** The cause of an error in a line of the managed runtime's output, if one is known. */
  explainOutput?(line: string): string | undefined;
  /** Without a namespace: names each library in use that Lambda lacks. */
  warnOfHostLibraries(): void;
  close(): Promise<void>;
}

export async function prepareFilesystem(
  settings: Settings,
  options: FetchOptions,
): Promise<Filesystem> {
  emulatorFor(settings.architecture);
  const layers = await Promise.all(settings.zips.map(readZip));
  const interpreter = await findInterpreter(settings, layers.flat(), options);

  const temporary = await temporaryFolder();
  try {
    const folder = realpathSync(temporary.path);
    const task = await taskFolder(settings, join(folder, "task"));
    checkSize(totalSize(layers.flat()), folderSize(task));
    const root = join(folder, "root");
    for (const path of ["opt", "tmp", "var/runtime"])
      mkdirSync(join(root, path), { recursive: true });
    unpackLayers(layers, join(root, "opt"));
    applyLayerModes(layers, join(root, "opt"), options.reporter);
    warnOfUnreadableFunction(settings.functionFolder, options.reporter);
    for (const [path, script] of Object.entries(interpreter?.scripts ?? {})) {
      mkdirSync(dirname(join(root, path)), { recursive: true });
      writeFileSync(join(root, path), script, { mode: 0o755 });
    }

    const binds = [{ source: task, path: "/var/task" }, ...(interpreter?.binds ?? [])];
    const binaries = interpreter?.binaries ?? [];
    const machine = await openMachine({ root, binds, binaries }, settings, options.reporter);
    const processes = manageProcesses(machine, folder);
    const watch = createLibraryWatch(settings.runtime, folder);
    function warnOfHostLibraries(): void {
      if (machine.isolated || settings.hostSystem) return;
      for (const warning of watch(processes.pids())) options.reporter.warn(warning);
    }
    async function close(): Promise<void> {
      await processes.killAll();
      machine.close();
      await temporary.remove();
      processes.close();
    }
    return {
      settings: { ...settings, onLog: withExplanations(settings) },
      machine,
      processes,
      warnOfHostLibraries,
      interpreter: interpreter?.command.map(machine.view),
      explainOutput: interpreter?.explain,
      close,
    };
  } catch (error) {
    await temporary.remove();
    throw error;
  }
}

function checkSize(layerBytes: number, functionBytes: number): void {
  if (layerBytes + functionBytes < LIMITS.unzippedBytes) return;
  throw new UserError(
    "too-large",
    `The layers unzip to ${formatBytes(layerBytes)} and the function is ${formatBytes(functionBytes)}; together they must be under ${formatBytes(LIMITS.unzippedBytes)}.`,
    "Use fewer or smaller layers, and a --function folder that holds only the function.",
  );
}
