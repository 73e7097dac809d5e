import { existsSync } from "node:fs";
import { join } from "node:path";
import { detectManager, NPM, type PackageManager } from "../package-managers/managers.ts";
import { readManifest } from "../package-managers/manifest.ts";
import { findWorkspaceRoot } from "../package-managers/workspace.ts";
import { readText } from "../project/text-file.ts";
import type { Reporter } from "../reporter.ts";
import { ancestors, displayPath, isWithin } from "../system/paths.ts";

export interface Install {
  folder: string;
  manager: PackageManager;
}

/** Every folder in it is the project's folder or one above it, inside the repository. */
export interface DependencyLayout {
  /** What a fresh checkout must install: first for layerkit, then for the project if that differs. */
  installs: Install[];
  /** The folders whose node_modules may hold layerkit and what it needs, nearest first. */
  holders: string[];
}

/** Warns if a fresh checkout could not install layerkit. */
export async function findDependencyLayout(
  projectRoot: string,
  repository: string,
  reporter: Reporter,
): Promise<DependencyLayout> {
  const folders = ancestors(projectRoot).filter((folder) => isWithin(repository, folder));
  const nearestPackage =
    folders.find((folder) => existsSync(join(folder, "package.json"))) ?? projectRoot;
  const dependent = await findDependent(folders);
  const owner = dependent ?? nearestPackage;
  const ownersRoot = await installFolder(owner, repository);
  const locked = await lockedInstall(ownersRoot);
  if (!dependent) {
    reporter.warn(
      "The workflow runs the project's own layerkit. Add it with `npm install --save-dev <its git URL>`, and commit the lockfile.",
    );
  } else if (!locked) {
    reporter.warn(
      `${displayPath(join(ownersRoot, "package.json"))} has no lockfile, which the workflow installs from. Run \`npm install\` and commit it. With another package manager, install and then write the workflow again.`,
    );
  }

  const installs = [locked ?? { folder: ownersRoot, manager: NPM }];
  const projectsOwn = await lockedInstall(await installFolder(nearestPackage, repository));
  if (projectsOwn && projectsOwn.folder !== ownersRoot) installs.push(projectsOwn);
  for (const install of installs) {
    if (await lacksYarnVersion(install))
      reporter.warn(
        `${displayPath(join(install.folder, "package.json"))} has no "packageManager", so the workflow would get Yarn 1, which cannot use this yarn.lock. Run \`yarn set version stable\` there.`,
      );
  }
  return { installs, holders: ancestors(owner).filter((folder) => isWithin(ownersRoot, folder)) };
}

async function findDependent(folders: string[]): Promise<string | undefined> {
  for (const folder of folders) {
    const { dependencies, devDependencies } = await readManifest(folder);
    if (dependencies?.layerkit ?? devDependencies?.layerkit) return folder;
  }
  return undefined;
}

/** A member is installed from its workspace's root, unless only the member has a lockfile. */
async function installFolder(folder: string, repository: string): Promise<string> {
  const root = await findWorkspaceRoot(folder);
  if (!root || !isWithin(repository, root)) return folder;
  return detectManager(folder) && !detectManager(root) ? folder : installFolder(root, repository);
}

async function lockedInstall(folder: string): Promise<Install | undefined> {
  const found = detectManager(folder, (await readManifest(folder)).packageManager);
  return found && { folder, manager: found.manager };
}

/** Whether the lockfile is from Yarn 2 or later, and nothing tells a fresh machine to use that. */
async function lacksYarnVersion({ folder, manager }: Install): Promise<boolean> {
  if (manager.name !== "yarn" || (await readManifest(folder)).packageManager) return false;
  const settings = join(folder, ".yarnrc.yml");
  if (existsSync(settings) && /^yarnPath:/m.test(await readText(settings))) return false;
  return /^__metadata:/m.test(await readText(join(folder, "yarn.lock"), Infinity));
}
