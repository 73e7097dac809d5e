import { existsSync } from "node:fs";
import { mkdir, readFile, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { readManifest } from "../build/workspace.ts";
import { UsageError } from "../errors.ts";
import { packageRoot } from "../installation.ts";
import type { Reporter } from "../reporter.ts";
import { ancestors, relativePosix, shown } from "../system/paths.ts";

const INSTALL_COMMANDS: Record<string, string> = {
  "pnpm-lock.yaml": "corepack enable && pnpm install --frozen-lockfile",
  "yarn.lock": "corepack enable && yarn install --frozen-lockfile",
  "bun.lock": "npx --yes bun install --frozen-lockfile",
};

/** Writes the workflow at the top of the git repository that holds the project, and returns its path. */
export async function writeWorkflow(projectRoot: string, reporter: Reporter): Promise<string> {
  const repository =
    ancestors(projectRoot).find((folder) => existsSync(join(folder, ".git"))) ?? projectRoot;
  const file = join(repository, ".github", "workflows", "layers.yml");
  if (existsSync(file))
    throw new UsageError(
      "file-exists",
      `${shown(file)} exists already.`,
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

  const { dependencies, devDependencies } = await readManifest(projectRoot);
  if (!(dependencies?.layerkit ?? devDependencies?.layerkit)) {
    reporter.warn(
      "The workflow runs the project's own layerkit. Add it with `npm install --save-dev <its git URL>`, and commit the lockfile.",
    );
  }
  const install =
    Object.entries(INSTALL_COMMANDS).find(([lockfile]) =>
      existsSync(join(projectRoot, lockfile)),
    )?.[1] ?? "npm ci";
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
