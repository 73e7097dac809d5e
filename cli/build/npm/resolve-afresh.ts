import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { type NpmAccess, runNpm } from "../../package-managers/npm-client.ts";
import { displayPath } from "../../system/paths.ts";
import { withTemporaryFolder } from "../../system/temporary.ts";
import { CannotTell } from "../../toolchains/fetch-options.ts";
import type { BuildContext } from "../builder.ts";
import type { Lockfile } from "./lockfiles/lockfile.ts";
import { parse } from "./lockfiles/npm.ts";

/** Shared by a run's builds, so that both architectures get the same versions. */
const resolutions = new Map<string, Promise<Lockfile>>();

/** A lockfile made on the spot for `folder`, which has none. Nothing is written there. */
export function resolveAfresh(
  folder: string,
  manifest: object,
  access: NpmAccess,
  context: BuildContext,
): Promise<Lockfile> {
  if (context.probing) throw new CannotTell();
  const json = JSON.stringify(manifest);
  const key = `${folder}\0${json}`;
  const resolving =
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
