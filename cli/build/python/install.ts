import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { UserError } from "../../errors.ts";
import { type Architecture, GNU_CPU } from "../../lambda/architectures.ts";
import type { Runtime } from "../../lambda/runtimes.ts";
import { SYSTEMS } from "../../lambda/systems.ts";
import { findOnPath } from "../../system/find-program.ts";
import { findPython } from "../../system/python.ts";
import { run } from "../../system/run.ts";
import type { BuildContext } from "../builder.ts";
import type { Requirements } from "./requirements.ts";

/**
 * pip can install wheels for another platform, but evaluates markers for this machine. This makes
 * it use the target's.
 */
const PIP_FOR_TARGET = `import json, sys
from pip._vendor.packaging import markers
target = {**markers.default_environment(), **json.loads(sys.argv[1])}
markers.default_environment = lambda: dict(target)
from pip._internal.cli.main import main
sys.exit(main(sys.argv[2:]))`;

/** How pip and uv report that a package has no compatible wheel. */
const NO_WHEEL =
  /No matching distribution found for ([\w.-]+)|Because (?:all versions of |only )?([\w.-]+)\S* (?:has|have) no (?:usable )?wheels|[Ww]heels are required for `([\w.-]+)`/;
/** A network failure. pip then also reports, wrongly, that the package does not exist. */
const UNREACHABLE = /Retrying \(Retry|Could not fetch URL/;

export interface Wanted {
  runtime: Runtime;
  /** Unset to install wheels for this machine. */
  architecture: Architecture | undefined;
}

/** Installs wheels for `wanted` below `folder`, on any machine, and returns where they are. */
export async function installWheels(
  requirements: Requirements,
  wanted: Wanted,
  folder: string,
  from: string,
  context: BuildContext,
): Promise<string> {
  const [target, list, constraints] = ["site", "requirements.txt", "constraints.txt"].map((name) =>
    join(folder, name),
  ) as [string, string, string];
  await mkdir(target);
  await writeFile(list, requirements.lines.join("\n"));
  await writeFile(constraints, requirements.constraints.join("\n"));
  const common = [
    "install",
    `--target=${target}`,
    `--python-version=${wanted.runtime.version}`,
    "--only-binary=:all:",
    "-r",
    list,
    "-c",
    constraints,
    "--quiet",
  ];
  const [program, ...args] = await installer(wanted, common, context);

  const subject = `${wanted.runtime.id}${wanted.architecture ? ` on ${wanted.architecture}` : ""}`;
  const failure = {
    code: "dependencies",
    message: `The packages of ${context.layer.name} could not be installed for ${subject}`,
    fix: context.offline
      ? "Run once without --offline."
      : "Check their names and versions, the network and the index's address.",
  };
  const env = {
    UV_PYTHON_DOWNLOADS: "never",
    UV_COMPILE_BYTECODE: "false",
    PIP_REQUIRE_VIRTUALENV: "false",
    PIP_USER: "false",
    NO_COLOR: "1",
  };
  await context.reporter.step(`Installing ${context.layer.name} for ${subject}`, () =>
    run(program, args, { cwd: from, env, failure }).catch((error) => {
      const name =
        error instanceof UserError &&
        !context.offline &&
        !UNREACHABLE.test(error.message) &&
        NO_WHEEL.exec(error.message.replace(/\s+/g, " "))?.slice(1).find(Boolean);
      if (!name) throw error;
      throw new UserError(
        "no-wheel",
        `No wheel of ${name} was found for ${subject}. ${error.message}`,
        `Choose a version of ${name} that has one, or build the wheel on such a system and name its file in the requirements.`,
      );
    }),
  );
  return target;
}

async function installer(
  { runtime, architecture }: Wanted,
  common: string[],
  { offline }: BuildContext,
): Promise<[string, ...string[]]> {
  const glibc = Number(SYSTEMS[runtime.os].symbolVersions.GLIBC?.split(".")[1]);
  const cpu = architecture && GNU_CPU[architecture];
  const [uv, python] = [findOnPath("uv"), await findPython(runtime.version)];
  if (!python)
    throw new UserError(
      "missing-tool",
      "Installing Python packages takes a Python, 3.8 or later.",
      "Install one; its version does not matter.",
    );

  // uv has no setting for glibc 2.26, and its next lower one would miss the wheels in between.
  if (uv && runtime.os !== "al2") {
    const platform = cpu ? [`--python-platform=${cpu}-manylinux_2_${glibc}`] : [];
    return [
      uv,
      "pip",
      ...common,
      `--python=${python.executable}`,
      ...platform,
      ...(offline ? ["--offline"] : []),
    ];
  }
  const numbered = Array.from({ length: glibc - 4 }, (_, older) => `manylinux_2_${glibc - older}`);
  const tags = cpu
    ? [...numbered, "manylinux2014", "manylinux2010", "manylinux1"].map(
        (tag) => `--platform=${tag}_${cpu}`,
      )
    : [];
  const markers = {
    python_version: runtime.version,
    python_full_version: `${runtime.version}.0`,
    implementation_version: `${runtime.version}.0`,
    implementation_name: "cpython",
    platform_python_implementation: "CPython",
    ...(cpu && {
      os_name: "posix",
      sys_platform: "linux",
      platform_system: "Linux",
      platform_machine: cpu,
    }),
  };
  const flags = [
    "--implementation=cp",
    "--no-compile",
    "--disable-pip-version-check",
    ...(offline ? ["--no-index"] : []),
  ];
  return [
    python.executable,
    "-c",
    PIP_FOR_TARGET,
    JSON.stringify(markers),
    ...common,
    ...tags,
    ...flags,
  ];
}
