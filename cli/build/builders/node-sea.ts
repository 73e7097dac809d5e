import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { UsageError } from "../../errors.ts";
import { compareVersions } from "../../lambda/runtimes.ts";
import type { Layer } from "../../project/layer.ts";
import { sha256 } from "../../system/hash.ts";
import { run } from "../../system/run.ts";
import { TOOLCHAINS } from "../../toolchains/catalog.ts";
import {
  fetchTool,
  hostPlatform,
  lambdaPlatform,
  type ToolRequest,
} from "../../toolchains/fetch.ts";
import { refuseOlder } from "../../toolchains/oldest.ts";
import { injectBlob } from "../../toolchains/sea-slot.ts";
import {
  type BuildContext,
  type ConfigOf,
  executablePath,
  executableToRoot,
  type Recipe,
} from "../builder.ts";
import { bundleForNode, esbuildVersion } from "../bundle/for-node.ts";
import { withMappedStacks } from "../bundle/stacks.ts";
import { launched, recipeOf } from "./script.ts";

export async function prepare(
  config: ConfigOf<"node-sea">,
  context: BuildContext,
): Promise<Recipe> {
  const { layer, target } = context;
  const version = config.version ?? layer.toolchains.node ?? TOOLCHAINS.node.version;
  checkVersion(version, layer);
  const job = {
    entries: [config.entry],
    nodeMajor: Number.parseInt(version, 10),
    toLayerRoot: context.forHost ? ".." : executableToRoot(layer),
  };
  const { bundles, packages } = await bundleForNode(config, job, context);
  const [code = ""] = bundles.map(withMappedStacks);

  // On macOS and Windows a single executable must be signed, so run the same code as a script.
  if (context.forHost) return recipeOf(launched(code, layer), packages);

  async function make(): ReturnType<Recipe["make"]> {
    const node = { tool: "node", version, projectRoot: layer.projectRoot } as const;
    const blob = await makeBlob(code, { ...node, platform: hostPlatform() }, context);
    const request = { ...node, platform: lambdaPlatform(target) };
    return [
      await injectBlob(executablePath(layer), blob, request, context),
      ...(await packages.make()),
    ];
  }

  return {
    key: [sha256(code), packages.key],
    toolchain: { node: version, esbuild: esbuildVersion },
    make,
  };
}

function checkVersion(version: string, { kind }: Layer): void {
  const atLeast = (oldest: string): boolean => compareVersions(version, oldest) >= 0;
  const canIgnoreOptions = atLeast("24.7.0") || (atLeast("22.20.0") && !atLeast("23.0.0"));
  if (kind === "runtime") refuseOlder("node", version, "20.16.0");
  if (kind === "runtime" || canIgnoreOptions) return;
  throw new UsageError(
    "toolchain-version",
    `Node ${version} is too old: it would obey the function's NODE_OPTIONS.`,
    "Use Node 22 from 22.20.0, or 24.7.0 or later.",
  );
}

/** The blob's format changes between versions, so exactly the target's version must write it. */
async function makeBlob(code: string, node: ToolRequest, context: BuildContext): Promise<Buffer> {
  const { layer, scratch } = context;
  const settings = {
    main: "main.cjs",
    output: "sea.blob",
    disableExperimentalSEAWarning: true,
    // The function's NODE_OPTIONS are meant for its runtime alone.
    execArgvExtension: layer.kind === "runtime" ? "env" : "none",
  };
  await writeFile(join(scratch, settings.main), loader(code));
  await writeFile(join(scratch, "sea.json"), JSON.stringify(settings));
  const program =
    process.versions.node === node.version ? process.execPath : await fetchTool(node, context);
  await run(program, ["--experimental-sea-config", "sea.json"], {
    cwd: scratch,
    env: { NODE_OPTIONS: undefined },
    failure: {
      code: "compile",
      message: `Node could not package ${layer.name}`,
      fix: 'Try another "version" under "build".',
    },
  });
  return readFile(join(scratch, settings.output));
}

/**
 * The main script of a single executable can load only Node's built-in modules, so run the code as
 * an ordinary module.
 */
function loader(code: string): string {
  return `const Module = require("node:module");
const main = new Module(process.execPath);
main.filename = process.execPath;
main._compile(${JSON.stringify(code)}, process.execPath);
`;
}
