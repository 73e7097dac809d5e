import { UserError } from "../../../errors.ts";
import type { Declared, Platforms } from "../../../package-managers/manifest.ts";
import { displayPath } from "../../../system/paths.ts";

/** What a dependency is locked to: a package of the lockfile, or a folder on disk. */
export type Pin = { id: string; folder?: undefined } | { id?: undefined; folder: string };

export interface LockedEdge {
  /** The name that it is imported by, which for an alias is not the package's own. */
  name: string;
  /** Unset if the lockfile lacks it. */
  pin: Pin | undefined;
  optional: boolean;
  peer: boolean;
}

export interface LockedPackage extends Platforms {
  name: string;
  version: string;
  integrity?: string;
  /** The tarball's URL. Unset if the package comes from the user's registry. */
  resolved?: string;
  edges: LockedEdge[];
}

/** One interface for the lockfiles of all package managers. */
export interface Lockfile {
  file: string;
  /** The command that brings it up to date. */
  install: string;
  /** The locked package for one dependency of the package.json in `folder`. */
  direct(folder: string, name: string, range: string): Pin | undefined;
  get(id: string): LockedPackage;
}

/**
 * A package's dependencies. Optional peers are left out: they ship only if something else needs
 * them.
 */
export function edgesOf(
  declared: Declared,
  pinOf: (name: string, range: string) => Pin | undefined,
): LockedEdge[] {
  const {
    dependencies = {},
    optionalDependencies = {},
    peerDependencies = {},
    peerDependenciesMeta = {},
  } = declared;
  return Object.entries({ ...peerDependencies, ...dependencies, ...optionalDependencies }).flatMap(
    ([name, range]) => {
      const optional = name in optionalDependencies;
      const peer = !optional && !(name in dependencies);
      return peer && peerDependenciesMeta[name]?.optional
        ? []
        : [{ name, pin: pinOf(name, range), optional, peer }];
    },
  );
}

/** `@scope/name@rest` as its name and the rest. */
export function splitAtVersion(text: string): [name: string, rest: string] {
  const at = text.indexOf("@", 1);
  return at < 0 ? [text, ""] : [text.slice(0, at), text.slice(at + 1)];
}

export function patchedError(file: string, name: string): UserError {
  return new UserError(
    "unsupported-lockfile",
    `${displayPath(file)} patches ${name}, and layerkit does not apply a package manager's patches.`,
    'Leave it out with "build.packages", or depend on a patched copy with file:.',
  );
}

export function requiredPeers({
  peerDependencies = {},
  peerDependenciesMeta = {},
}: Declared): string[] {
  return Object.keys(peerDependencies).filter((name) => !peerDependenciesMeta[name]?.optional);
}
