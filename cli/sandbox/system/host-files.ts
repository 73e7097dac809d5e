import { execFileSync } from "node:child_process";
import { existsSync, realpathSync } from "node:fs";
import { dirname, join } from "node:path";
import { type Elf, tryReadElf } from "../../binary/elf.ts";
import { hostArchitecture } from "../../lambda/architectures.ts";
import { findOnPath } from "../../system/find-program.ts";
import { diskEntry } from "../../zip/disk-entry.ts";

// Where this machine keeps the commands and libraries that stand in for Lambda's.

const SYSTEM_FOLDERS = ["/usr/bin", "/bin", "/usr/sbin", "/sbin"];
/** The host's commands that can be Lambda's command of another name, best first. */
const STAND_INS: Record<string, string[]> = {
  sh: ["bash"],
  awk: ["gawk", "awk"],
  gawk: ["gawk", "awk"],
  // Older versions of Ubuntu put a script in front of it.
  ldconfig: ["ldconfig.real", "ldconfig"],
};

/** The system's own copy comes first, since one on the user's PATH may be a shim or a wrapper. */
export function hostCommand(name: string): string | undefined {
  const names = STAND_INS[name] ?? [name];
  const paths = names.flatMap((each) => SYSTEM_FOLDERS.map((folder) => join(folder, each)));
  return paths.find((path) => existsSync(path)) ?? names.map(findOnPath).find(Boolean);
}

/** The real path of each library that the host's loader knows, by its name. */
export type HostLibraries = ReadonlyMap<string, string>;

export function hostLibraries(): HostLibraries {
  const listing = execFileSync(hostCommand("ldconfig") ?? "ldconfig", ["-p"], {
    encoding: "utf8",
    stdio: "pipe",
  });
  const kind = hostArchitecture() === "arm64" ? "AArch64" : "x86-64";
  const lines = [...listing.matchAll(/^\s+(\S+) \((.*)\) => (.+)$/gm)];
  // The loader takes the first of a name, and a later entry of a Map replaces an earlier one.
  return new Map(
    lines
      .toReversed()
      .filter(([, , flags = "", path = ""]) => flags.includes(kind) && existsSync(path))
      .map(([, name = "", , path = ""]) => [name, realpathSync(path)]),
  );
}

export function readHostElf(path: string): Elf | undefined {
  return tryReadElf(diskEntry(path, path));
}

/** The libraries that `file` links to, by name, as the host's loader would find them. */
export function dependenciesOf(file: string, libraries: HostLibraries): Map<string, string> {
  const { needed = [], rpath = [], runpath = [] } = readHostElf(file) ?? {};
  const folders = [...rpath, ...runpath].map((folder) =>
    folder.replace(/\$(ORIGIN|\{ORIGIN\})/g, () => dirname(realpathSync(file))),
  );
  return new Map(
    needed.flatMap((name): [string, string][] => {
      const own = folders.map((folder) => join(folder, name)).find((path) => existsSync(path));
      const path = own ? realpathSync(own) : libraries.get(name);
      return path ? [[name, path]] : [];
    }),
  );
}
