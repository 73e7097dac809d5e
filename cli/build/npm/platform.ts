import type { Platforms } from "../../package-managers/manifest.ts";
import type { Platform } from "../../toolchains/catalog.ts";
import type { Edge, Package } from "./graph.ts";

const OS_WORD =
  /(?<![a-z])(linux|darwin|win32|android|freebsd|openbsd|netbsd|sunos|aix|openharmony)/;
const CPU_WORD =
  /(?<![a-z])(x64|arm64|arm|ia32|ppc64|s390x|riscv64|loong64|mips64el|wasm32)(?![a-z\d]*\d)/;

/** Reads `os`, `cpu` or `libc` as npm does: a list of allowed values, or of `!excluded` ones. */
function allows(rule: string | string[] | undefined, value: string): boolean {
  const list = [rule ?? []].flat().filter((item) => item !== "any");
  return (
    !list.includes(`!${value}`) &&
    (list.includes(value) || list.every((item) => item.startsWith("!")))
  );
}

export function suits({ os, cpu, libc }: Platforms, platform: Platform): boolean {
  return (
    allows(os, platform.os) &&
    allows(cpu, platform.cpu) &&
    (platform.os !== "linux" || allows(libc, platform.musl ? "musl" : "glibc"))
  );
}

/** The platform in a name such as `@img/sharp-linuxmusl-x64`. Some lockfiles record no other. */
export function platformInName(name: string): Platforms | undefined {
  const [os, cpu] = [OS_WORD.exec(name)?.[1], CPU_WORD.exec(name)?.[1]];
  return os && cpu ? { os, cpu, libc: name.includes("musl") ? "musl" : undefined } : undefined;
}

/** Every package that `root` needs through the edges that `follows` allows, nearest first. */
export function reachable(root: Package, follows: (edge: Edge) => boolean): Package[] {
  const found = new Set([root]);
  for (const { edges } of found) {
    for (const edge of edges) if (follows(edge)) found.add(edge.to);
  }
  return [...found].slice(1);
}

/** Follows all but the optional packages that the lockfile shows to be for other platforms. */
export function mayApply(platforms: readonly Platform[]): (edge: Edge) => boolean {
  return ({ optional, to }) =>
    !optional ||
    platforms.some(
      (platform) => suits(to, platform) && suits(platformInName(to.name) ?? {}, platform),
    );
}
