import { join } from "node:path";
import { UserError } from "../../errors.ts";
import { packageRoot } from "../../installation.ts";
import { quoted } from "../../system/shell.ts";
import { TOOLCHAINS } from "../../toolchains/catalog.ts";
import { fetchTool, hostPlatform, lambdaPlatform } from "../../toolchains/fetch.ts";
import type { FetchOptions } from "../../toolchains/fetch-options.ts";
import { emulatorFor } from "../host/emulation.ts";
import type { Settings } from "../settings.ts";
import type { Interpreter } from "./interpreter.ts";

/** For each major version, a release that npm has for all the common hosts. */
const RELEASES: Record<string, string> = {
  20: "20.20.2",
  22: "22.23.3",
  24: TOOLCHAINS.node.version,
  26: "26.14.0",
};

export async function nodeInterpreter(
  settings: Settings,
  options: FetchOptions,
): Promise<Interpreter> {
  const program = `/var/lang/bin/${process.platform === "win32" ? "node.exe" : "node"}`;
  const bootstrap = {
    source: join(packageRoot, "lib", "cli", "node-bootstrap.cjs"),
    path: "/var/runtime/index.cjs",
  };
  const command = [program, bootstrap.path];
  const emulator = emulatorFor(settings.architecture);
  const source = await findNode(settings, emulator.length > 0, options);
  if (emulator.length === 0) return { binds: [{ source, path: program }, bootstrap], command };

  // A script in Node's place, so that extensions and wrappers that call `node` get qemu too.
  const scripts = {
    [program]: `#!/bin/sh\nexec ${emulator.map(quoted).join(" ")} "\${0%/*}/../libexec/node" "$@"\n`,
  };
  return { binds: [{ source, path: "/var/lang/libexec/node" }, bootstrap], scripts, command };
}

async function findNode(
  { runtime, architecture, functionFolder }: Settings,
  emulated: boolean,
  options: FetchOptions,
): Promise<string> {
  if (!emulated && process.versions.node.startsWith(`${runtime.version}.`)) return process.execPath;
  const version = RELEASES[runtime.version];
  try {
    if (!version)
      throw new UserError(
        "unknown-runtime",
        `layerkit has no Node ${runtime.version}.`,
        "Choose another --runtime.",
      );
    const platform = emulated ? lambdaPlatform(architecture) : hostPlatform();
    return await fetchTool(
      { tool: "node", version, platform, projectRoot: functionFolder },
      options,
    );
  } catch (error) {
    if (emulated || !(error instanceof UserError)) throw error;
    options.reporter.warn(
      `${runtime.id} runs on this machine's Node ${process.versions.node}: ${error.message.split("\n")[0]}`,
    );
    return process.execPath;
  }
}
