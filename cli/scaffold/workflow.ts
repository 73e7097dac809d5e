import { existsSync } from "node:fs";
import { mkdir, readFile, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { UsageError } from "../errors.ts";
import { packageRoot } from "../installation.ts";
import { detectManager, NPM } from "../package-managers/managers.ts";
import { readManifest } from "../package-managers/manifest.ts";
import type { Reporter } from "../reporter.ts";
import { ancestors, displayPath, relativePosix } from "../system/paths.ts";

/** Writes the workflow at the top of the git repository that holds the project, and returns its path. */
export async function writeWorkflow(projectRoot: string, reporter: Reporter): Promise<string> {
  const repository =
    ancestors(projectRoot).find((folder) => existsSync(join(folder, ".git"))) ?? projectRoot;
  const file = join(repository, ".github", "workflows", "layers.yml");
  if (existsSync(file))
    throw new UsageError(
      "file-exists",
      `${displayPath(file)} exists already.`,
      "Move it away first; layerkit never overwrites it.",
    );
  const folder = relativePosix(repository, projectRoot) || ".";
  // It stands in quotes, expressions and globs, each with its own special characters.
  if (!/^[\p{L}\p{N} ./_@+-]+$/u.test(folder)) {
    throw new UsageError(
      "invalid-name",
      `The project's folder, ${JSON.stringify(folder)}, cannot be named safely in a workflow.`,
      "Use only letters, digits, spaces and . _ @ + - in its path.",
    );
  }

  const { dependencies, devDependencies, packageManager } = await readManifest(projectRoot);
  if (!(dependencies?.layerkit ?? devDependencies?.layerkit)) {
    reporter.warn(
      "The workflow runs the project's own layerkit. Add it with `npm install --save-dev <its git URL>`, and commit the lockfile.",
    );
  }
  const install = (detectManager(projectRoot, packageManager)?.manager ?? NPM).installInCi;
  const template = await readFile(join(packageRoot, "templates", "workflow.yml"), "utf8");
  await mkdir(dirname(file), { recursive: true });
  await writeFile(
    file,
    template
      .replaceAll("project-folder", folder)
      .replaceAll("run: npm ci", `run: ${install}`)
      .replaceAll('"./', '"'),
    { flag: "wx" },
  );
  return file;
}
