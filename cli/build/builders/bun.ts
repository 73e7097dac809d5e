import { existsSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { UserError } from "../../errors.ts";
import { packageRoot } from "../../installation.ts";
import { compareVersions } from "../../lambda/runtimes.ts";
import { ancestors } from "../../system/paths.ts";
import { run, runQuickly } from "../../system/run.ts";
import { sharedWork } from "../../system/shared-work.ts";
import { type Platform, platformName, TOOLCHAINS } from "../../toolchains/catalog.ts";
import { fetchTool, hostPlatform, targetPlatform } from "../../toolchains/fetch.ts";
import { CannotTell } from "../../toolchains/fetch-options.ts";
import { refuseOlder } from "../../toolchains/oldest.ts";
import { digestEntries } from "../../zip/digest.ts";
import { diskEntry } from "../../zip/disk-entry.ts";
import {
  type BuildContext,
  type ConfigOf,
  executablePath,
  executableToRoot,
  type Recipe,
} from "../builder.ts";
import type { BunJob, BunResult } from "../bundle/bun-driver.ts";
import { setCrossCompiledFlag } from "../bundle/bun-trailer.ts";
import { installDependencies } from "../bundle/dependencies.ts";
import { compileError } from "../bundle/problems.ts";
import { bundleWithPackages } from "../bundle/unbundled.ts";
import { entryFile } from "../files.ts";

const DRIVER = join(packageRoot, "lib", "cli", "bun-driver.js");
/** Older versions cannot be told to ignore a function's `.env`, or report what they bundled. */
const OLDEST_VERSION = "1.3.6";
const FIRST_WITH_AOT = "1.5.0";
/** Bytecode from some older versions crashes on another platform than the one that made it. */
const PORTABLE_BYTECODE = "1.5.0";

/** Both architectures start from the same bundle. */
const shared = sharedWork<BunResult>();

export async function prepare(config: ConfigOf<"bun">, context: BuildContext): Promise<Recipe> {
  const { layer, target, scratch } = context;
  const version = config.version ?? layer.toolchains.bun ?? TOOLCHAINS.bun.version;
  refuseOlder("bun", version, OLDEST_VERSION);
  if (config.aot) refuseOlder("bun", version, FIRST_WITH_AOT, 'for "aot"');
  const bunFor = (platform: Platform): Promise<string> =>
    fetchTool({ tool: "bun", version, platform, projectRoot: layer.projectRoot }, context);
  const entry = entryFile(layer, target, config.entry);
  const program = {
    packageRoot,
    entry,
    external: config.external,
    optionalAddons: config.optionalAddons,
    toLayerRoot: executableToRoot(layer),
  };

  await installDependencies(context);
  const bun = await bunFor(hostPlatform());
  const { result, unbundled, packages } = await bundleWithPackages(config, context, (unbundled) =>
    shared(JSON.stringify([bun, program, unbundled, layer.folder]), () =>
      runBun(bun, { ...program, unbundled }, context),
    ),
  );
  const job: BunJob = { ...program, unbundled };
  const loadsPackages = config.external.length > 0 || Object.keys(unbundled.places).length > 0;
  const keyOf = (digest: string): string => JSON.stringify([digest, packages.key]);

  let compiledDigest = result.digest;
  async function make(): ReturnType<Recipe["make"]> {
    const platform = targetPlatform(context);
    if (config.aot && !context.forHost) checkAotHost(platform, context);
    const outfile = join(scratch, platform.os === "win32" ? `${layer.name}.exe` : layer.name);
    const compile = {
      outfile,
      target: `bun-${platformName(platform).replace("win32", "windows")}`,
      executablePath: await bunFor(platform),
      trim: config.trim,
      // Collects garbage sooner. That measured up to 7 MB less, and no slower for a busy handler.
      execArgv: ["--smol"],
      aot: config.aot && !context.forHost,
      // Do not load the function's .env and bunfig.toml, which are in the working folder.
      autoloadDotenv: false,
      autoloadBunfig: false,
      // Without this, packages that are loaded at run time do not resolve.
      autoloadPackageJson: layer.kind === "runtime" || loadsPackages,
      autoloadTsconfig: layer.kind === "runtime",
    };
    const bytecode =
      config.bytecode && !compile.aot && compareVersions(version, PORTABLE_BYTECODE) >= 0;
    const tsconfig = compile.aot ? await withoutTypeCheck(context) : undefined;
    compiledDigest = (await runBun(bun, { ...job, compile, bytecode, tsconfig }, context)).digest;
    // As Bun sets it on x86-64 Linux, the host on which these executables are tested.
    if (bytecode && !context.forHost && platformName(hostPlatform()) !== "linux-x64")
      await setCrossCompiledFlag(outfile, platform.cpu !== "x64");
    return [diskEntry(executablePath(layer), outfile), ...(await packages.make())];
  }

  const toolchain = { bun: version };
  if (!config.aot)
    return { key: keyOf(result.digest), keyAfter: () => keyOf(compiledDigest), toolchain, make };
  // "aot" also reads types and workers, and the bundle's digest does not cover them.
  if (context.probing) throw new CannotTell();
  const entries = await make();
  return { key: digestEntries(entries), toolchain, make: async () => entries };
}

/**
 * Only "aot" checks types. Turn that off: it finds the SDK's types only if layerkit is installed in
 * the project.
 */
async function withoutTypeCheck({ layer, scratch }: BuildContext): Promise<string> {
  const own = ancestors(layer.folder)
    .map((folder) => join(folder, "tsconfig.json"))
    .find((path) => existsSync(path));
  const file = join(scratch, "tsconfig.json");
  await writeFile(file, JSON.stringify({ extends: own, compilerOptions: { noCheck: true } }));
  return file;
}

function checkAotHost(platform: Platform, { layer, target }: BuildContext): void {
  if (platformName(platform) === platformName(hostPlatform())) return;
  throw new UserError(
    "unsupported-host",
    `With "aot", ${layer.name} can be built for ${target} only on Linux ${target}, and this is ${platformName(hostPlatform())}.`,
    'Build it on such a machine, as the workflow from `layerkit new workflow` does, or remove "aot".',
  );
}

async function runBun(
  bun: string,
  job: BunJob,
  { layer, scratch }: BuildContext,
): Promise<BunResult> {
  const emptyConfig = join(scratch, "bunfig.toml");
  await writeFile(emptyConfig, "");
  // The developer's own settings must not affect the output.
  const inherited = Object.entries(process.env).filter(([name]) => !/^(BUN|NODE)_/.test(name));
  const stdout = await (job.compile ? run : runQuickly)(
    bun,
    ["--no-env-file", "--no-install", `--config=${emptyConfig}`, DRIVER],
    {
      cwd: layer.folder,
      env: { ...Object.fromEntries(inherited), NODE_ENV: "production", DO_NOT_TRACK: "1" },
      extendEnv: false,
      input: JSON.stringify(job),
      failure: {
        code: "compile",
        message: `Bun could not build ${layer.name}`,
        fix: 'If Bun itself is at fault, try "trim": false or another "version" under "build".',
      },
    },
  );
  const result: BunResult = JSON.parse(stdout.slice(stdout.lastIndexOf("\n") + 1));
  if (result.problems.length > 0) throw compileError(result.problems, layer.folder);
  return result;
}
