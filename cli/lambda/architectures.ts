export const ARCHITECTURES = ["x86_64", "arm64"] as const;
export type Architecture = (typeof ARCHITECTURES)[number];

/** What a zip is built for: one architecture, or `any` for one zip that serves both. */
export type Target = Architecture | "any";

/** The names that other tools use for each architecture. */
export const ARCHITECTURE_NAMES: ReadonlyMap<string, Architecture> = new Map([
  ["x86_64", "x86_64"],
  ["x64", "x86_64"],
  ["amd64", "x86_64"],
  ["linux-x64", "x86_64"],
  ["arm64", "arm64"],
  ["aarch64", "arm64"],
  ["linux-arm64", "arm64"],
]);

/** Each architecture as Node and npm name it. */
export const NODE_CPU = { x86_64: "x64", arm64: "arm64" } as const;

/** As compilers, wheels and qemu name it. */
export const GNU_CPU = { x86_64: "x86_64", arm64: "aarch64" } as const;

export function hostArchitecture(): Architecture {
  return process.arch === "arm64" ? "arm64" : "x86_64";
}

export function architecturesOf({ target }: { target: Target }): readonly Architecture[] {
  return target === "any" ? ARCHITECTURES : [target];
}
