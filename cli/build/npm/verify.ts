import { UserError } from "../../errors.ts";
import { displayPath } from "../../system/paths.ts";
import type { Platform } from "../../toolchains/catalog.ts";
import type { Contents } from "./contents.ts";
import type { Package } from "./graph.ts";
import { lookUp, type Placed } from "./layout.ts";
import { requiredPeers } from "./lockfiles/lockfile.ts";
import { platformInName, suits } from "./platform.ts";

/**
 * Checks the layout against each package's own package.json, in case the lockfile is wrong. Returns
 * warnings.
 */
export function verifyTree(
  tree: readonly Placed[],
  contents: (of: Package) => Contents,
  platforms: readonly Platform[],
): string[] {
  const warnings = new Set<string>();
  for (const placed of tree) {
    const { name, lockfile } = placed.package;
    const { manifest, file } = contents(placed.package);
    const has = (dependency: string): boolean =>
      Boolean(lookUp(placed, dependency) ?? file(`node_modules/${dependency}/package.json`));
    const repair = `Remove ${displayPath(lockfile?.file ?? "the lockfile")} and node_modules, and run \`${lockfile?.install ?? "npm install"}\`.`;
    const optional = Object.keys(manifest.optionalDependencies ?? {});

    const missing = Object.keys(manifest.dependencies ?? {}).find(
      (dependency) => !has(dependency) && !optional.includes(dependency),
    );
    if (missing)
      throw new UserError(
        "stale-lockfile",
        `${name} needs ${missing}, which the lockfile does not give it.`,
        repair,
      );
    for (const platform of platforms) {
      if (
        !suits(manifest, platform) &&
        !placed.package.folder &&
        !platforms.some((other) => suits(manifest, other))
      ) {
        throw new UserError(
          "wrong-platform",
          `${name} is not for ${platform.os} on ${platform.cpu}, its package.json says.`,
          'Make it an optional dependency, or leave it out with "build.packages".',
        );
      }
      const builds = optional.filter(
        (dependency) =>
          platformInName(dependency) && suits(platformInName(dependency) ?? {}, platform),
      );
      // A build that is locked but not in the layout is for another C library, so it is not
      // missing.
      const lacking = builds.find(
        (build) => !placed.package.edges.some((edge) => edge.name === build),
      );
      if (lacking) {
        throw new UserError(
          "missing-binary",
          `${name} gets its binary for ${platform.cpu} from ${lacking}, which the lockfile lacks.`,
          `It was written with only one platform's packages. ${repair}`,
        );
      }
    }
    for (const peer of requiredPeers(manifest)) {
      if (!has(peer))
        warnings.add(
          `${name} needs ${peer} beside it, which is not in this layer. Add it to the dependencies.`,
        );
    }
  }
  return [...warnings];
}
