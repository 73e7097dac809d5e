import { existsSync, readdirSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { UserError } from "../../errors.ts";
import { packageRoot } from "../../installation.ts";
import { hostArchitecture } from "../../lambda/architectures.ts";
import { findPython, type Python } from "../../system/python.ts";
import type { FetchOptions } from "../../toolchains/fetch-options.ts";
import type { Bind } from "../host/namespace.ts";
import type { Settings } from "../settings.ts";
import type { Interpreter } from "./interpreter.ts";
import { nativeModules } from "./native-modules.ts";
import { fetchBoto3 } from "./preinstalled.ts";

const BOOTSTRAP = "from layerkit_runtime.managed import main\n\nmain()\n";

export async function pythonInterpreter(
  { runtime, architecture }: Settings,
  sdkImports: readonly string[],
  options: FetchOptions,
): Promise<Interpreter> {
  const { reporter } = options;
  const python = await findPython(runtime.version);
  if (!python) {
    throw new UserError(
      "missing-tool",
      `${runtime.id} needs Python, and none from 3.8 on is installed.`,
      `Install Python ${runtime.version}.`,
    );
  }
  if (python.version !== runtime.version) {
    reporter.warn(
      `Python ${runtime.version} is not installed, so ${runtime.id} runs on ${python.version}.`,
    );
  }
  if (architecture !== hostArchitecture()) {
    reporter.warn(
      `Python itself runs as ${hostArchitecture()} here, so it cannot load ${architecture} modules.`,
    );
  }

  const inexact =
    python.version !== runtime.version
      ? `Python ${runtime.version} is not installed.`
      : architecture !== hostArchitecture()
        ? `There is no Python for ${architecture} here.`
        : undefined;
  const boto3 = sdkImports.length > 0 && (await fetchBoto3(python, options));
  const sitePackages = `/var/lang/lib/python${python.version}/site-packages`;
  const loop = join(packageRoot, "sdk", "python", "layerkit_runtime");
  const { binds, binaries, scripts, command } = withoutHostPackages(python, runtime.version);
  return {
    binds: [
      ...binds,
      { source: loop, path: "/var/runtime/layerkit_runtime" },
      ...(boto3 ? [{ source: boto3, path: sitePackages }] : []),
    ],
    inexact,
    binaries,
    scripts: { ...scripts, "/var/runtime/bootstrap.py": BOOTSTRAP },
    command: [...command, "/var/runtime/bootstrap.py"],
  };
}

/**
 * This machine's packages would hide a layer's missing ones. /var/lang is made a virtual environment,
 * so no Python that starts from there has them: not a wrapper's, an extension's or a child's either.
 */
function withoutHostPackages(python: Python, lambdaVersion: string): Interpreter {
  const { executable, library, version } = python;
  // There, the program works only beside its DLLs.
  if (process.platform === "win32") return { binds: [], command: [executable, "-S"] };
  const names = new Set(["python", "python3", `python${version}`, `python${lambdaVersion}`]);
  const programs = [...names].map((name) => ({
    source: executable,
    path: `/var/lang/bin/${name}`,
  }));
  // Lambda has no Tk, so this module does not get the host's.
  const modules = nativeModules(join(library, "lib-dynload")).filter(
    ({ path }) => !basename(path).startsWith("_tkinter."),
  );
  return {
    binaries: [...programs, ...modules],
    binds: [
      ...programs,
      // The environment finds the standard library by way of `home`.
      { source: library, path: library },
      ...sharedLibpython(python),
    ],
    scripts: {
      "/var/lang/pyvenv.cfg": `home = ${dirname(executable)}\ninclude-system-site-packages = false\n`,
    },
    command: [`/var/lang/bin/python${lambdaVersion}`],
  };
}

function sharedLibpython({ library, version }: Python): Bind[] {
  const folder = dirname(library);
  return readdirSync(folder)
    .filter((name) => name.startsWith(`libpython${version}.so.`) && existsSync(join(folder, name)))
    .map((name) => ({ source: join(folder, name), path: `/var/lang/lib/${name}` }));
}
