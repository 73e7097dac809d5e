import { realpathSync } from "node:fs";
import { mkdir, writeFile } from "node:fs/promises";
import { delimiter, join } from "node:path";
import { findRuntime } from "../../lambda/runtimes.ts";
import type { Manifest } from "../../package-managers/manifest.ts";
import { ancestors } from "../../system/paths.ts";
import { run } from "../../system/run.ts";
import { targetPlatform } from "../../toolchains/fetch.ts";
import { collect } from "../../zip/collect.ts";
import type { Entry } from "../../zip/entry.ts";
import { unpackLayers } from "../../zip/unpack.ts";
import type { BuildContext, ConfigOf } from "../builder.ts";
import { runUserCommand } from "../user-command.ts";
import { INSTALL_SCRIPTS } from "./install-scripts.ts";

export interface Scripted {
  /** Its folder, from the zip's root. */
  path: string;
  manifest: Manifest;
}

/** Writes the packages to disk, runs the allowed install scripts and `after` there, and reads the result. */
export async function stage(
  entries: Entry[],
  scripted: readonly Scripted[],
  from: string,
  { after }: ConfigOf<"npm">,
  context: BuildContext,
): Promise<Entry[]> {
  const { layer, scratch } = context;
  const out = join(scratch, "out");
  const cwd = join(out, "nodejs");
  await mkdir(cwd, { recursive: true });
  unpackLayers([entries], out);
  await writeFile(join(cwd, "package.json"), "{}");

  // node-gyp, prebuild-install and similar tools read these, and then build for the target.
  const { os, cpu } = targetPlatform(context);
  const majors = layer.runtimes
    .map(findRuntime)
    .flatMap((runtime) => (runtime?.family === "nodejs" ? [Number(runtime.version)] : []));
  const settings = {
    platform: os,
    target_platform: os,
    arch: cpu,
    target_arch: cpu,
    libc: "glibc",
    target_libc: "glibc",
  };
  const env = {
    ...Object.fromEntries(
      Object.entries(settings).map(([name, value]) => [`npm_config_${name}`, value]),
    ),
    npm_config_target:
      process.env.npm_config_target ??
      (majors.length > 0 ? `${Math.min(...majors)}.0.0` : undefined),
    PATH: [
      ...[cwd, ...ancestors(from)].map((folder) => join(folder, "node_modules", ".bin")),
      process.env.PATH,
    ].join(delimiter),
    LAYERKIT_FROM: from,
  };
  const npm = (folder: string, name: string, ...args: string[]): Promise<string> =>
    run("npm", [`--prefix=${realpathSync(folder)}`, "--ignore-scripts", ...args], {
      cwd: folder,
      env,
      failure: {
        code: "command-failed",
        message: `The install script of ${name} failed for ${cpu}`,
        fix: "It may need a compiler for that architecture. Build on such a machine, or use a version with prebuilt binaries.",
      },
    });

  await npm(cwd, layer.name, "rebuild", "--force");
  for (const {
    path,
    manifest: { name = path, scripts = {} },
  } of scripted) {
    // npm's default for a package that has a binding.gyp and no install script.
    const compilesItself =
      !scripts.install &&
      !scripts.preinstall &&
      entries.some((entry) => entry.path === `${path}/binding.gyp`);
    if (compilesItself) await npm(join(out, path), name, "exec", "--call", "node-gyp rebuild");
    for (const script of INSTALL_SCRIPTS.filter((known) => scripts[known]))
      await npm(join(out, path), name, "run", script);
  }
  if (after) await runUserCommand(after, "build.after", { cwd, out, env }, context);

  const isOurs = (path: string): boolean =>
    path === "nodejs/package.json" || /\/node_modules\/\.(bin|package-lock\.json)$/.test(path);
  return collect([{ from: out, to: "" }], { projectRoot: layer.projectRoot, isExcluded: isOurs });
}
