import { cpSync, existsSync, mkdirSync, rmSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { errorMessage } from "../../errors.ts";
import { LIMITS } from "../../lambda/limits.ts";
import type { Reporter } from "../../reporter.ts";
import type { Settings } from "../settings.ts";
import { hostCommand } from "../system/host-files.ts";
import { type Contents, layOutSystem, linkCommands } from "../system/layout.ts";
import { type Bind, checkNamespacesAllowed, openNamespace } from "./namespace.ts";
import { noexecTest } from "./noexec.ts";
import { standInOnWindows } from "./windows-files.ts";

/** The file system that Lambda's processes run in: a real one, or folders that stand in for it. */
export interface Machine {
  isolated: boolean;
  /** One of Lambda's paths, as its processes must name it. */
  view(path: string): string;
  /** A path that its processes name, as we must name it. */
  onHost(path: string): string;
  /** Put before a command to run it there. */
  enter: string[];
  /** The process that keeps the namespace open. */
  holder?: number;
  close(): void;
}

const LAMBDA_PATH = /^\/(opt|tmp|var\/(task|runtime|lang))(\/|$)/;

const COMMAND_PATH = /^(?:\/usr(?:\/local)?)?\/s?bin(?=\/|$)/;

let hasWarned = false;

export async function openMachine(
  contents: Contents,
  settings: Settings,
  reporter: Reporter,
): Promise<Machine> {
  if (process.platform === "linux") warnOfNoexec(contents, reporter);
  try {
    if (settings.isolate) return await openIsolated(contents, settings, reporter);
  } catch (error) {
    if (!hasWarned) {
      reporter.warn(
        `There is no real /opt or /var/task here (${errorMessage(error)}). Temporary folders stand in for them.`,
      );
    }
    hasWarned = true;
  }
  return openFolders(contents, settings);
}

function warnOfNoexec({ root, binds }: Contents, reporter: Reporter): void {
  const isNoexec = noexecTest();
  const task = binds.find(({ path }) => path === "/var/task");
  if (isNoexec(root)) {
    reporter.warn(
      "The temporary folder is mounted noexec, so the layers' programs and native libraries cannot run. Set TMPDIR to another folder.",
    );
  } else if (task && isNoexec(task.source)) {
    reporter.warn(
      "The function's folder is mounted noexec, so its own programs and native libraries may not run. If it has any, move it to another disk.",
    );
  }
}

async function openIsolated(
  { root, binds, binaries }: Contents,
  settings: Settings,
  reporter: Reporter,
): Promise<Machine> {
  if (process.platform !== "linux") throw new Error("that takes Linux");
  // Asked first, so that the system is not copied for nothing.
  await checkNamespacesAllowed();
  const { below, above } = await layOutSystem({ root, binds, binaries }, settings, reporter);
  const namespace = await openNamespace(root, [...below, ...binds, ...above], settings.tmpSizeMb);
  return {
    ...namespace,
    isolated: true,
    view: (path) => path,
    onHost: (path) => `/proc/${namespace.holder}/root${path}`,
    enter: [...limitDescriptors(), ...namespace.enter],
  };
}

function openFolders({ root, binds }: Contents, settings: Settings): Machine {
  // One inside another would be written through a link, into the host's own folder.
  const isOutermost = ({ path }: Bind): boolean =>
    !binds.some((each) => path.startsWith(`${each.path}/`));
  const moved = binds.filter((bind) => bind.source !== bind.path && isOutermost(bind));
  if (process.platform === "win32") standInOnWindows(root, moved);
  else for (const bind of moved) standIn(root, bind);
  const commands = join(dirname(root), "bin");
  const narrows = !settings.hostSystem && process.platform !== "win32";
  if (narrows) linkCommands(commands, settings);
  function view(path: string): string {
    if (LAMBDA_PATH.test(path)) return join(root, path);
    return narrows ? path.replace(COMMAND_PATH, () => commands) : path;
  }
  return { isolated: false, view, onHost: (path) => path, enter: limitDescriptors(), close() {} };
}

function limitDescriptors(): string[] {
  const prlimit = process.platform === "linux" && hostCommand("prlimit");
  return prlimit ? [prlimit, `--nofile=${LIMITS.descriptors}`, "--"] : [];
}

function standIn(root: string, { source, path }: Bind): void {
  const place = join(root, path);
  // An attempt at isolation may have left an empty mount point.
  if (existsSync(place)) rmSync(place, { recursive: true });
  mkdirSync(dirname(place), { recursive: true });
  // A copy, so that the function cannot write to its source or find packages above it.
  if (path === "/var/task") cpSync(source, place, { recursive: true, verbatimSymlinks: true });
  else symlinkSync(source, place);
}
