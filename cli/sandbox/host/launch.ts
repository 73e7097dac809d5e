import { existsSync, statSync } from "node:fs";
import { isElf, tryReadElf } from "../../binary/elf.ts";
import type { Architecture } from "../../lambda/architectures.ts";
import { findOnPath } from "../../system/find-program.ts";
import { diskEntry } from "../../zip/disk-entry.ts";
import { emulatorFor } from "./emulation.ts";
import type { Machine } from "./machine.ts";
import { interpreterOnWindows, isNodeLauncher } from "./windows-programs.ts";

/** The program could not start on Lambda. The message says why, as the rest of a sentence about it. */
export class CannotLaunch extends Error {
  /** Set when it is this host that lacks something, and Lambda would have started the program. */
  hostFix?: string;
}

/**
 * The command that starts `path` as Lambda's kernel would. It is judged here first: this host would
 * run some programs that Lambda refuses, and says less of why when it does refuse one.
 */
export function launchCommand(
  path: string,
  architecture: Architecture,
  machine: Machine,
  platform: NodeJS.Platform = process.platform,
): string[] {
  const stats = statSync(machine.onHost(path), { throwIfNoEntry: false });
  if (!stats?.isFile()) throw new CannotLaunch(stats ? "is not a file" : "does not exist");
  // Lambda's user does not own the file, so only the bits for others count. Windows has none.
  if (platform !== "win32" && !(stats.mode & 0o001)) {
    throw new CannotLaunch(
      `is not executable for Lambda's user: its mode is ${(stats.mode & 0o777).toString(8)}, not 755`,
    );
  }
  const file = diskEntry(path, machine.onHost(path), stats);
  const head = file.read(0, 256);

  if (isElf(head)) {
    const elf = tryReadElf(file);
    if (platform !== "linux")
      throw hostCannot("is a Linux program, which this host cannot run", "Run it on Linux.");
    if (elf?.architecture === architecture) return [...emulatorFor(architecture), path];
    throw new CannotLaunch(
      elf
        ? `is built for ${elf.machine}, not ${architecture} (exec format error)`
        : "is a damaged ELF file",
    );
  }
  const [, interpreter, argument] =
    /^#![ \t]*([^ \t\n]+)[ \t]*([^\n]*)/.exec(head.toString()) ?? [];
  if (!interpreter) {
    // Elsewhere, layers are built into the host's own kind of program.
    if (platform !== "linux") return [path];
    throw new CannotLaunch(
      "is neither a Linux program nor a script that starts with #! (exec format error)",
    );
  }
  if (`${interpreter}${argument}`.endsWith("\r"))
    throw new CannotLaunch("has CRLF line endings, so its #! line names no program");
  if (platform === "win32")
    return scriptOnWindows(path, interpreterOnWindows(interpreter, argument ?? ""), machine);
  if (!existsSync(machine.onHost(machine.view(interpreter))))
    throw new CannotLaunch(`needs ${interpreter}, which does not exist`);
  return machine.view(interpreter) === interpreter
    ? [path]
    : [machine.view(interpreter), ...(argument ? [argument] : []), path];
}

function scriptOnWindows(path: string, interpreter: string[], machine: Machine): string[] {
  // `startOnWindows` runs these without a shell.
  if (isNodeLauncher(path)) return [path];
  const [name = ""] = interpreter;
  const isInSandbox = ["/var/lang/bin", "/opt/bin"].some((folder) =>
    existsSync(machine.view(`${folder}/${name}.exe`)),
  );
  if (isInSandbox || name === "node" || findOnPath(name)) return [...interpreter, path];
  throw hostCannot(
    `is a script, and Windows needs ${name} on the PATH to run it`,
    /^(ba)?sh$/.test(name)
      ? "Run layerkit from Git Bash, which has one, or in WSL."
      : `Install ${name}, or run layerkit in WSL.`,
  );
}

function hostCannot(message: string, hostFix: string): CannotLaunch {
  return Object.assign(new CannotLaunch(message), { hostFix });
}
