import { ARCHITECTURES, type Architecture } from "../lambda/architectures.ts";
import { packageOf } from "../lambda/packages.ts";
import type { Identified } from "./identify.ts";

/** The words by which packages tell their builds apart, as in `linux-x64-gnu` or `darwin_arm64`. */
const PLATFORM_WORD =
  /(?<![a-z\d])(linux(musl)?|(many|musl)linux\w*|alpine|musl(eabihf)?|glibc|gnu(eabihf)?|android|darwin|mac(os)?x?|osx|ios|simulator|universal|win(32|64|dows)?|msvc|(free|open|net)bsd|sunos|x64|x86([-_]64)?|amd64|ia32|i[36]86|aarch64|arm(64|v\d+l?|hf)?|ppc64(le)?|s390x|riscv64|loong64|mips\w*)(?![a-z\d])/gi;

/** Their ELF headers may look just like Linux's. */
const OTHER_UNIX = /((free|open|net)bsd|sunos|android)[-_](x64|x86|amd64|arm64|aarch64)/i;

export function namesPlatform(path: string): boolean {
  return path.search(PLATFORM_WORD) >= 0;
}

/** The same for every platform's build of one thing: its package, or else its path, less those words. */
function familyOf(path: string): string {
  return (packageOf(path) ?? path.replace(/\.(exe|dll|dylib|so)$/, ""))
    .replace(PLATFORM_WORD, "")
    .replace(/[^a-z\d]/gi, "");
}

export function usesMusl({ elf }: Identified): boolean {
  // A program that brings its own loader needs nothing of the system's.
  if (!elf || elf.interpreter?.startsWith("/opt/")) return false;
  return [elf.interpreter ?? "", ...elf.needed].some((name) =>
    /(libc\.musl|ld-musl)-|^libc\.so$/.test(name),
  );
}

export function runsOn(file: Identified, architecture: Architecture): boolean {
  return (
    file.elf?.architecture === architecture &&
    file.elf.linux &&
    !usesMusl(file) &&
    !OTHER_UNIX.test(file.path)
  );
}

export function binariesOf<File extends Identified>({
  files,
}: {
  files: ReadonlyMap<string, File>;
}): File[] {
  return [...files.values()].filter(
    ({ format, elf }) => elf?.type !== "object" && ["elf", "macOS", "Windows"].includes(format),
  );
}

/** Tells whether a binary is one platform's build, in a package that has the right one too. */
export function twinFinder(view: {
  files: ReadonlyMap<string, Identified>;
}): (file: Identified, architecture: Architecture) => boolean {
  const served = new Set(
    binariesOf(view).flatMap((file) =>
      ARCHITECTURES.filter((architecture) => runsOn(file, architecture)).map(
        (architecture) => `${architecture} ${familyOf(file.path)}`,
      ),
    ),
  );
  // One with no platform in its path, like build/Release/x.node, is loaded whatever else there is.
  return ({ path, format }, architecture) =>
    (namesPlatform(path) || (format !== "elf" && !path.endsWith(".node"))) &&
    served.has(`${architecture} ${familyOf(path)}`);
}
