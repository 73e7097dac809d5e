import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { type NpmAccess, runNpm } from "../../package-managers/npm-client.ts";
import type { Reporter } from "../../reporter.ts";
import { displayPath } from "../../system/paths.ts";
import { withTemporaryFolder } from "../../system/temporary.ts";
import { CannotTell } from "../../toolchains/fetch-options.ts";
import type { BuildContext } from "../builder.ts";
import type { Lockfile } from "./lockfiles/lockfile.ts";
import { parse } from "./lockfiles/npm.ts";

/**
 * The builds of one command share these, so that both architectures get the same versions. Each
 * call of the library has its own reporter, so a later call resolves again, and is warned again.
 */
const resolutionsByReporter = new WeakMap<Reporter, Map<string, Promise<Lockfile>>>();

/** Makes a temporary lockfile for `folder`, which has none. Nothing is written to `folder`. */
export function resolveAfresh(
  folder: string,
  manifest: object,
  access: NpmAccess,
  context: BuildContext,
): Promise<Lockfile> {
  if (context.probing) throw new CannotTell();
  const json = JSON.stringify(manifest);
  const key = `${folder}\0${json}`;
  const resolutions = resolutionsByReporter.get(context.reporter) ?? new Map();
  resolutionsByReporter.set(context.reporter, resolutions);
  const resolving: Promise<Lockfile> =
    resolutions.get(key) ??
    withTemporaryFolder(async (cwd): Promise<Lockfile> => {
      context.reporter.warn(
        `${displayPath(folder)} has no lockfile, so this build is not reproducible. Run \`npm install\` there, and commit package-lock.json.`,
      );
      await writeFile(join(cwd, "package.json"), json);
      await context.reporter.step(`Resolving the dependencies of ${displayPath(folder)}`, () =>
        runNpm(["install", "--package-lock-only", "--force"], cwd, access, {
          code: "dependencies",
          message: `The dependencies of ${displayPath(folder)} could not be resolved`,
          fix: "Check their names and versions in package.json, and npm's registry setting.",
        }),
      );
      const file = join(cwd, "package-lock.json");
      const lockfile = parse(await readFile(file, "utf8"), file);
      return {
        ...lockfile,
        file: join(folder, "package.json"),
        direct: (_folder, name, range) => lockfile.direct(cwd, name, range),
      };
    });
  resolutions.set(key, resolving);
  resolving.catch(() => resolutions.delete(key));
  return resolving;
}
