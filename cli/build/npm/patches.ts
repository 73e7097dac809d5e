import { readdir } from "node:fs/promises";
import { join } from "node:path";
import { UserError } from "../../errors.ts";
import { findWorkspaceRoot } from "../../package-managers/workspace.ts";
import { displayPath } from "../../system/paths.ts";
import type { Package } from "./graph.ts";

/**
 * patch-package runs as an install script. Those are off, so its patches would be silently lost.
 */
export async function refusePatches(from: string, packages: readonly Package[]): Promise<void> {
  for (const folder of new Set([from, (await findWorkspaceRoot(from)) ?? from])) {
    for (const patch of await readdir(join(folder, "patches")).catch(() => [])) {
      // As in `parent++@scope+name+1.2.3.patch`.
      const name = /((?:@[^+]+\+)?[^+]+)\+\d[^+]*(\+\d+[^.]*)?(?<!\.dev)\.patch$/
        .exec(patch)?.[1]
        ?.replace("+", "/");
      if (!packages.some((each) => each.name === name)) continue;
      throw new UserError(
        "unsupported-lockfile",
        `${displayPath(join(folder, "patches", patch))} patches ${name}, and the layer would ship it unpatched.`,
        'Apply the patch in "build.after", or leave the package out with "build.packages".',
      );
    }
  }
}
