import { existsSync } from "node:fs";
import { mkdir, readFile, writeFile } from "node:fs/promises";
import { dirname, join, posix } from "node:path";
import { UsageError } from "../errors.ts";
import { packageRoot } from "../installation.ts";
import type { Reporter } from "../reporter.ts";
import { ancestors, displayPath, relativePosix } from "../system/paths.ts";
import { type DependencyLayout, findDependencyLayout, type Install } from "./dependency-layout.ts";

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
  // Actions trim their inputs, so a leading space would be lost.
  if (!/^(?! )[\p{L}\p{M}\p{N} ./_@+-]+$/u.test(folder)) {
    throw new UsageError(
      "invalid-name",
      `The project's folder, ${JSON.stringify(folder)}, cannot be named safely in a workflow.`,
      "Use only letters, digits, spaces and . _ @ + - in its path, and no space at its start.",
    );
  }

  const layout = await findDependencyLayout(projectRoot, repository, reporter);
  const values = placeholders(projectRoot, repository, layout);
  const template = await readFile(join(packageRoot, "templates", "workflow.yml"), "utf8");
  const workflow = template.replace(
    new RegExp(Object.keys(values).join("|"), "g"),
    (placeholder) => values[placeholder] ?? placeholder,
  );
  await mkdir(dirname(file), { recursive: true });
  await writeFile(file, workflow, { flag: "wx" });
  return file;
}

/** What replaces each placeholder of the template. Commands run in the project's folder. */
function placeholders(
  projectRoot: string,
  repository: string,
  { installs, holders }: DependencyLayout,
): Record<string, string> {
  const inRepository = (folder: string, name = "") =>
    posix.join(relativePosix(repository, folder), name);
  const project = inRepository(projectRoot);
  return {
    "project-folder/": project === "." ? "" : `${project}/`,
    "project-folder": project,
    "# install-variables\n": variablesBlock(installs),
    "install-command": installs.map((install) => installCommand(projectRoot, install)).join(" && "),
    "layerkit-command": layerkitCommand(projectRoot, holders),
    "lockfile-patterns": installs
      .map(({ folder }) => `'${inRepository(folder, "*lock*")}'`)
      .join(", "),
    "module-folders": holders
      .map((folder) => `"./${inRepository(folder, "node_modules")}"`)
      .join(" "),
  };
}

function variablesBlock(installs: Install[]): string {
  const variables = new Map(
    installs.flatMap(({ manager }) => Object.entries(manager.variablesInCi ?? {})),
  );
  if (variables.size === 0) return "";
  const lines = [...variables].map(([name, value]) => `  ${name}: ${value}\n`);
  return `# The publish job runs layerkit from a copy of node_modules.\nenv:\n${lines.join("")}\n`;
}

function installCommand(projectRoot: string, { folder, manager }: Install): string {
  const path = relativePosix(projectRoot, folder);
  return path ? `(cd ${path} && ${manager.installInCi})` : manager.installInCi;
}

/** By its path, since a package manager's own way to run it could install something or run a script. */
function layerkitCommand(projectRoot: string, holders: string[]): string {
  const bins = holders.map((folder) =>
    posix.join(relativePosix(projectRoot, folder), "node_modules/.bin"),
  );
  return bins.length === 1
    ? `${bins[0]}/layerkit`
    : `"$(PATH=${bins.join(":")} command -v layerkit)"`;
}
