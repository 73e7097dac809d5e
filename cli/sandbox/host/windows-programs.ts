// Windows starts only files named *.exe, knows nothing of #!, and has no `sh`.

import { copyFileSync, existsSync, linkSync, statSync } from "node:fs";
import { basename, dirname, extname, isAbsolute, join, posix } from "node:path";
import { launchedBundle } from "../../artifact/node-launcher.ts";
import { diskEntry } from "../../zip/disk-entry.ts";

/** Enough for the whole of a launcher. */
const HEAD_BYTES = 1024;

export interface Start {
  command: readonly string[];
  env: Record<string, string>;
}

/** What Windows must start so that `command` runs. It does the work of layerkit's own launchers. */
export function startOnWindows({ command, env }: Start): Start {
  const [program = "", ...args] = command;
  const bundle = isAbsolute(program) ? launchedBundle(headOf(program)) : undefined;
  if (!bundle) {
    if (isAbsolute(program)) addExeName(program);
    return { command, env };
  }
  const { NODE_OPTIONS: _, ...others } = env;
  return {
    command: ["node", join(dirname(program), bundle), ...args],
    env: { ...others, LAYERKIT_EXTENSION_NAME: basename(program) },
  };
}

export function isNodeLauncher(path: string): boolean {
  return launchedBundle(headOf(path)) !== undefined;
}

/**
 * Asked for NAME, Windows starts NAME.exe, and still tells the program that its name is NAME. An
 * extension must register under that name. So the file gets a second name, rather than a new one.
 */
export function addExeName(program: string): void {
  const exe = `${program}.exe`;
  if (extname(program) || existsSync(exe) || !headOf(program).startsWith("MZ")) return;
  try {
    linkSync(program, exe);
  } catch {
    // FAT has no hard links.
    copyFileSync(program, exe);
  }
}

/** The names in a folder, without those that `addExeName` added. */
export function withoutExeNames(names: string[]): string[] {
  if (process.platform !== "win32") return names;
  return names.filter((name) => !(name.endsWith(".exe") && names.includes(name.slice(0, -4))));
}

/** A #! line as a program to find on the PATH, and its arguments. */
export function interpreterOnWindows(interpreter: string, argument: string): string[] {
  const name = posix.basename(interpreter);
  const words = argument.split(/[ \t]+/).filter((word) => word && word !== "-S");
  if (name === "env" && words.length > 0) return words;
  return argument ? [name, argument] : [name];
}

function headOf(path: string): string {
  const stats = statSync(path, { throwIfNoEntry: false });
  return stats?.isFile() ? diskEntry(path, path, stats).read(0, HEAD_BYTES).toString("latin1") : "";
}
