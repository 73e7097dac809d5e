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
import { fetchAwsSdk } from "./preinstalled.ts";

/** For each major version, a release that npm has for all the common hosts. */
const RELEASES: Record<string, string> = {
  20: "20.20.2",
  22: "22.23.3",
  24: TOOLCHAINS.node.version,
  26: "26.14.0",
};

/** The features that Lambda turns off. Node 16 and 18 lack them, but a later Node runs in their place. */
const TURNED_OFF: Record<string, string[]> = {
  16: ["require-module", "detect-module"],
  18: ["require-module", "detect-module"],
  20: ["require-module"],
  22: ["require-module", "detect-module"],
  24: ["require-module"],
};

export async function nodeInterpreter(
  settings: Settings,
  sdkImports: readonly string[],
  options: FetchOptions,
): Promise<Interpreter> {
  const program = `/var/lang/bin/${process.platform === "win32" ? "node.exe" : "node"}`;
  const client = {
    source: join(packageRoot, "lib", "cli", "node-client.mjs"),
    path: "/var/runtime/index.mjs",
  };
  const sdk = sdkImports.length > 0 && (await fetchAwsSdk(sdkImports, settings, options));
  const binds = [client, ...(sdk ? [{ source: sdk, path: "/var/runtime/node_modules" }] : [])];
  const command = [program, ...startFlags(settings), client.path];
  const emulator = emulatorFor(settings.architecture);
  const source = await findNode(settings, emulator.length > 0, options);
  const isExact =
    source !== process.execPath || process.versions.node.startsWith(`${settings.runtime.version}.`);
  const inexact = isExact ? undefined : `Node ${settings.runtime.version} could not be fetched.`;
  const node = { source, path: program };
  if (emulator.length === 0) return { binds: [node, ...binds], binaries: [node], inexact, command };

  // A script in Node's place, so that extensions and wrappers that call `node` get qemu too.
  const scripts = {
    [program]: `#!/bin/sh\nexec ${emulator.map(quoted).join(" ")} "\${0%/*}/../libexec/node" "$@"\n`,
  };
  return { binds: [{ source, path: "/var/lang/libexec/node" }, ...binds], scripts, command };
}

function startFlags({ runtime, env, memoryMb, bundle }: Settings): string[] {
  const youngMb = Math.floor(memoryMb / 10);
  const asked = (env.NODE_OPTIONS ?? "").split(/\s+/);
  return [
    "--expose-gc",
    "--max-http-header-size",
    "81920",
    `--max-semi-space-size=${Math.floor(youngMb / 2)}`,
    `--max-old-space-size=${memoryMb - youngMb}`,
    // The command line beats NODE_OPTIONS, so Lambda leaves out a flag that the function undoes there.
    ...(TURNED_OFF[runtime.version] ?? [])
      .filter((feature) => !asked.includes(`--experimental-${feature}`))
      .map((feature) => `--no-experimental-${feature}`),
    ...(bundle ? ["--enable-source-maps"] : []),
  ];
}

async function findNode(
  { runtime, architecture, functionFolder }: Settings,
  emulated: boolean,
  options: FetchOptions,
): Promise<string> {
  // A distribution's Node keeps parts of itself in /usr/share, which is out of sight.
  const isWhole = !Object(process.config.variables).node_shared;
  if (!emulated && isWhole && process.versions.node.startsWith(`${runtime.version}.`))
    return process.execPath;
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
