import { UsageError } from "../errors.ts";
import { compareVersions } from "../lambda/runtimes.ts";
import { TOOLCHAINS, type Tool } from "./catalog.ts";

/** `purpose` ends the message, where an older version would do for other work. */
export function refuseOlder(tool: Tool, version: string, oldest: string, purpose = ""): void {
  if (compareVersions(version, oldest) >= 0) return;
  throw new UsageError(
    "toolchain-version",
    `${TOOLCHAINS[tool].label} ${version} is too old${purpose && ` ${purpose}`}.`,
    `Use ${oldest} or later.`,
  );
}
