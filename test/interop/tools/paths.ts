import { join } from "node:path";
import { repoRoot } from "../../support/cli.ts";

/** Where the outside tools are installed. Deleting it is safe. */
export const toolsFolder = join(repoRoot, ".cache/tools");

export const pythonTool = (name) => join(toolsFolder, "venv/bin", name);

export const QEMU_ARM64 = ["qemu-aarch64-static", "-L", "/usr/aarch64-linux-gnu"];

export const npmPackage = (name) => join(toolsFolder, "npm/node_modules", name);

export const goTool = (name) => join(toolsFolder, "go", name);

/** AWS's Runtime Interface Emulator. */
export const emulator = goTool("aws-lambda-rie");
