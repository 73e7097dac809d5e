import { existsSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { repoRoot } from "../../support/cli.ts";

const place = join(repoRoot, ".cache/tools");

/**
 * Where the outside tools are installed. Deleting it is safe. Checkouts can share one through a link,
 * which is resolved here because pip writes the folder's path into each script that it installs.
 */
export const toolsFolder = existsSync(place) ? realpathSync(place) : place;

export const pythonTool = (name) => join(toolsFolder, "venv/bin", name);

export const QEMU_ARM64 = ["qemu-aarch64-static", "-L", "/usr/aarch64-linux-gnu"];

export const npmFolder = join(toolsFolder, "npm");

export const npmPackage = (name) => join(npmFolder, "node_modules", name);

export const goTool = (name) => join(toolsFolder, "go", name);

/** AWS's Runtime Interface Emulator. */
export const emulator = goTool("aws-lambda-rie");

/** The same, built to run its Managed Instances mode without root. */
export const managedEmulator = goTool("aws-lambda-rie-managed");
