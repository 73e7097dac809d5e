import { existsSync } from "node:fs";
import { utimes } from "node:fs/promises";
import { homedir } from "node:os";
import { join } from "node:path";
import { cachePath } from "../../cache/kinds.ts";
import { errorMessage, UsageError, UserError } from "../../errors.ts";
import { GNU_CPU, hostArchitecture, type Target } from "../../lambda/architectures.ts";
import { findRuntime } from "../../lambda/runtimes.ts";
import { SYSTEMS } from "../../lambda/systems.ts";
import { findOnPath } from "../../system/find-program.ts";
import { sha256 } from "../../system/hash.ts";
import { displayPath } from "../../system/paths.ts";
import { run } from "../../system/run.ts";
import { CannotTell } from "../../toolchains/fetch-options.ts";
import { type BuildContext, type ConfigOf, executableRecipe, type Recipe } from "../builder.ts";
import { sourceFolder } from "../files.ts";

const INSTALL_RUST = "Install Rust with rustup, and put cargo on the PATH.";

/** Cargo has its own cache, so the whole build runs every time. */
export async function prepare(config: ConfigOf<"cargo">, context: BuildContext): Promise<Recipe> {
  const { layer, offline, reporter } = context;
  // Cargo runs the user's build scripts, which a status check must not do.
  if (context.probing) throw new CannotTell();
  const cwd = sourceFolder(layer, ".", ["Cargo.toml"]);
  const failure = {
    code: "compile",
    message: `Cargo could not build ${layer.name}`,
    fix: "Correct the source and build again.",
  };
  const options = { cwd, failure, install: INSTALL_RUST };
  const [version, sysroot] = await Promise.all([
    run("rustc", ["--version"], options),
    run("rustc", ["--print", "sysroot"], options),
  ]);

  const { command, rustflags } = linking(config, sysroot, context);
  const output = cachePath(`cargo/${sha256(cwd).slice(0, 16)}`);
  // Cache trimming reads the folder's date as the time of last use.
  await utimes(output, new Date(), new Date()).catch(() => {});
  const cargoHome = process.env.CARGO_HOME ?? join(homedir(), ".cargo");
  // Remove this machine's paths from panic messages. If several prefixes match, the last wins.
  const remaps = Object.entries({
    project: layer.projectRoot,
    cargo: cargoHome,
    rust: sysroot,
    target: output,
  }).map(([name, path]) => `--remap-path-prefix=${path}=/${name}`);
  const hadLockfile = existsSync(join(cwd, "Cargo.lock"));
  const args = [
    ...command,
    ...["--release", "--message-format=json-render-diagnostics", `--target-dir=${output}`],
    ...[
      "--config",
      `target.'cfg(all())'.rustflags=${JSON.stringify([...remaps, ...rustflags, "-Cstrip=symbols"])}`,
    ],
    ...(config.bin ? ["--bin", config.bin] : []),
    ...(offline ? ["--offline"] : []),
  ];
  const env = {
    RUSTFLAGS: undefined,
    CARGO_ENCODED_RUSTFLAGS: undefined,
    CARGO_TERM_COLOR: "never",
  };
  const messages = await reporter.step(`Compiling ${layer.name} for ${context.target}`, () =>
    run("cargo", args, { ...options, env, machineOutput: true }).catch((error) => {
      if (!errorMessage(error).includes("Failed to find zig")) throw error;
      throw new UserError(
        "missing-tool",
        "cargo-zigbuild cannot find zig, which it takes from the PATH or from the first python3 on it.",
        "Run: python3 -m pip install ziglang",
      );
    }),
  );
  if (!hadLockfile && existsSync(join(cwd, "Cargo.lock")))
    reporter.note(`Commit ${displayPath(join(cwd, "Cargo.lock"))} to keep these versions.`);

  const programs = messages
    .split("\n")
    .flatMap((line) => (line.startsWith("{") && JSON.parse(line).executable) || []);
  if (programs.length !== 1) {
    throw new UsageError(
      "invalid-config",
      `${layer.name} has ${programs.length} programs, and a layer takes one.`,
      'Name it in "build.bin".',
    );
  }
  return executableRecipe(layer, programs[0], { rust: version.split(" ")[1] ?? "" });
}

export function rustTarget({ libc }: ConfigOf<"cargo">, target: Target): string {
  const cpu = GNU_CPU[target === "any" ? hostArchitecture() : target];
  return `${cpu}-unknown-linux-${libc === "musl" ? "musl" : "gnu"}`;
}

function linking(
  config: ConfigOf<"cargo">,
  sysroot: string,
  { layer, target, forHost }: BuildContext,
): { command: string[]; rustflags: string[] } {
  if (forHost) return { command: ["build"], rustflags: [] };
  const { libc } = config;
  const triple = rustTarget(config, target);
  const missing = [
    ...(existsSync(join(sysroot, "lib", "rustlib", triple))
      ? []
      : [[`the Rust target ${triple}`, `rustup target add ${triple}`]]),
    ...(libc === "musl" || findOnPath("cargo-zigbuild")
      ? []
      : [["cargo-zigbuild, to link against Lambda's glibc", "pip install cargo-zigbuild"]]),
  ];
  if (missing.length > 0) {
    throw new UserError(
      "missing-tool",
      `Building ${layer.name} for ${target} takes ${missing.map(([what]) => what).join(", and ")}.`,
      `Run: ${missing.map(([, how]) => how).join(" && ")}`,
    );
  }
  // Rust brings its own linker and musl, so nothing more is needed for a static program.
  if (libc === "musl")
    return { command: ["build", `--target=${triple}`], rustflags: ["-Clinker=rust-lld"] };

  const onAl2 =
    layer.runtimes.length === 0 || layer.runtimes.some((id) => findRuntime(id)?.os === "al2");
  return {
    command: [
      "zigbuild",
      `--target=${triple}.${SYSTEMS[onAl2 ? "al2" : "al2023"].symbolVersions.GLIBC}`,
    ],
    rustflags: [],
  };
}
