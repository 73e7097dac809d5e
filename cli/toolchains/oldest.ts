import { UsageError } from "../errors.ts";
import { compareVersions } from "../lambda/runtimes.ts";
import { TOOLCHAINS, type Tool } from "./catalog.ts";

/**
 * Refuses a version that is too old. `purpose` ends the message, if only one feature needs the
 * newer version.
 */
export function refuseOlder(tool: Tool, version: string, oldest: string, purpose = ""): void {
  if (compareVersions(version, oldest) >= 0) return;
  throw new UsageError(
    "toolchain-version",
    `${TOOLCHAINS[tool].label} ${version} is too old${purpose && ` ${purpose}`}.`,
    `Use ${oldest} or later.`,
  );
}
