import { existsSync } from "node:fs";
import { join } from "node:path";

export interface PackageManager {
  /** Also its command. */
  name: "npm" | "pnpm" | "yarn" | "bun";
  /** Its lockfile's names. The first that exists counts. */
  lockfiles: string[];
  /** The arguments that install exactly what the lockfile says. */
  frozenInstall: string[];
  /** The same as a shell line, on a GitHub runner that has only Node. */
  installInCi: string;
  /** Variables that make it put the packages in node_modules there. */
  variablesInCi?: Record<string, string>;
}

export const NPM: PackageManager = {
  name: "npm",
  lockfiles: ["npm-shrinkwrap.json", "package-lock.json"],
  frozenInstall: ["ci", "--include=dev", "--loglevel=error"],
  installInCi: "npm ci",
};

// Not package-manager-detector: where a folder has two lockfiles it prefers the other one, which
// would change what a layer holds.
const MANAGERS: readonly PackageManager[] = [
  NPM,
  {
    name: "pnpm",
    lockfiles: ["pnpm-lock.yaml"],
    frozenInstall: ["install", "--frozen-lockfile"],
    installInCi: "corepack enable && pnpm install --frozen-lockfile",
  },
  {
    name: "yarn",
    lockfiles: ["yarn.lock"],
    frozenInstall: ["install", "--frozen-lockfile"],
    installInCi: "corepack enable && yarn install --frozen-lockfile",
    // Plug'n'Play's packages are in Yarn's own cache, and need Yarn to run. The lockfile is the same.
    variablesInCi: { YARN_NODE_LINKER: "node-modules" },
  },
  {
    name: "bun",
    lockfiles: ["bun.lock"],
    frozenInstall: ["install", "--frozen-lockfile"],
    installInCi: "npx --yes bun install --frozen-lockfile",
  },
];

export const LOCKFILE_NAMES: readonly string[] = MANAGERS.flatMap(({ lockfiles }) => lockfiles);

/** Whose lockfile is in `folder`. Of several, package.json's `packageManager` decides. */
export function detectManager(
  folder: string,
  packageManager = "",
): { manager: PackageManager; lockfile: string } | undefined {
  const present = MANAGERS.flatMap((manager) =>
    manager.lockfiles.map((name) => ({ manager, lockfile: join(folder, name) })),
  ).filter(({ lockfile }) => existsSync(lockfile));
  const [declared] = packageManager.split("@");
  return present.find(({ manager }) => manager.name === declared) ?? present[0];
}
