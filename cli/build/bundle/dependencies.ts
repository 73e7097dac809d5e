import { existsSync, readFileSync } from "node:fs";
import { mkdir, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { UserError } from "../../errors.ts";
import { detectManager, LOCKFILE_NAMES, NPM } from "../../package-managers/managers.ts";
import { readManifest } from "../../package-managers/manifest.ts";
import { findWorkspaceRoot } from "../../package-managers/workspace.ts";
import { sha256 } from "../../system/hash.ts";
import { ancestors, displayPath } from "../../system/paths.ts";
import { run } from "../../system/run.ts";
import { TOOLCHAINS } from "../../toolchains/catalog.ts";
import { fetchTool, hostPlatform } from "../../toolchains/fetch.ts";
import { CannotTell } from "../../toolchains/fetch-options.ts";
import type { BuildContext } from "../builder.ts";

const WITHOUT_LOCKFILE = ["install", "--include=dev", "--loglevel=error"];

/** Installs the dependencies in the layer's own package.json, unless that has been done. */
export async function installDependencies({
  layer,
  reporter,
  ...options
}: BuildContext): Promise<void> {
  const { dependencies, devDependencies, packageManager } = await readManifest(layer.folder);
  const names = Object.keys({ ...dependencies, ...devDependencies }).filter(
    (name) => name !== "layerkit",
  );
  const stamp = join(layer.folder, "node_modules", ".layerkit-installed");
  const isCurrent = (): boolean =>
    names.every((name) => isInstalled(name, layer.folder)) &&
    existsSync(stamp) &&
    readFileSync(stamp, "utf8") === digest(layer.folder);
  if (names.length === 0 || isCurrent()) return;

  if (await findWorkspaceRoot(layer.folder)) {
    // An install here would change the whole workspace, so the user must run it.
    const missing = names.find((name) => !isInstalled(name, layer.folder));
    if (!missing) return;
    throw new UserError(
      "dependencies",
      `${layer.name} is part of a workspace, in which ${missing} is not installed.`,
      "Run your package manager's install at the workspace's root.",
    );
  }
  if (options.probing) throw new CannotTell();

  const { exclusively } = await import("../../system/exclusive.ts");
  await exclusively(stamp, async () => {
    if (isCurrent()) return;
    await rm(stamp, { force: true });
    const locked = detectManager(layer.folder, packageManager)?.manager;
    const program = (locked ?? NPM).name;
    const args = [...(locked?.frozenInstall ?? WITHOUT_LOCKFILE), "--ignore-scripts"];
    const bun = {
      tool: "bun",
      version: TOOLCHAINS.bun.version,
      platform: hostPlatform(),
      projectRoot: layer.projectRoot,
    } as const;
    const executable = program === "bun" ? await fetchTool(bun, { reporter, ...options }) : program;
    await reporter.step(`Installing the dependencies of ${layer.name}`, () =>
      run(executable, [...args, ...(options.offline ? ["--offline"] : [])], {
        cwd: layer.folder,
        failure: {
          code: "dependencies",
          message: `The dependencies of ${layer.name} could not be installed`,
          fix: `Run \`${program} install\` in ${displayPath(layer.folder)}, which also brings the lockfile up to date.`,
        },
      }),
    );
    if (!locked)
      reporter.note(
        `Commit ${displayPath(join(layer.folder, "package-lock.json"))} to keep these versions.`,
      );
    await mkdir(join(layer.folder, "node_modules"), { recursive: true });
    await writeFile(stamp, digest(layer.folder));
  });
}

function digest(folder: string): string {
  const files = ["package.json", ...LOCKFILE_NAMES].map((name) => join(folder, name));
  return sha256(
    files.map((file) => (existsSync(file) ? readFileSync(file, "utf8") : "")).join("\0"),
  );
}

function isInstalled(name: string, folder: string): boolean {
  return ancestors(folder).some((above) => existsSync(join(above, "node_modules", name)));
}
