import { join } from "node:path";
import { UserError } from "../../errors.ts";
import { packageRoot } from "../../installation.ts";
import { hostArchitecture } from "../../lambda/architectures.ts";
import { relativePosix } from "../../system/paths.ts";
import { findPython } from "../../system/python.ts";
import type { FetchOptions } from "../../toolchains/fetch-options.ts";
import type { Settings } from "../settings.ts";
import type { Interpreter } from "./interpreter.ts";

// Like AWS's own runtime, it does not stream.
const BOOTSTRAP = "from layerkit_runtime.loop import run\n\nrun(streaming=False)\n";

// Runs before any program, a wrapper's too: this machine's packages would hide a layer's missing ones.
const HIDE_HOST_PACKAGES = `import site, sys

sys.path[:] = [path for path in sys.path if not path.startswith((*site.getsitepackages(), site.getusersitepackages()))]
`;

export async function pythonInterpreter(
  { runtime, architecture }: Settings,
  { reporter }: FetchOptions,
): Promise<Interpreter> {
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
  const loop = join(packageRoot, "sdk", "python", "layerkit_runtime");
  return {
    binds: [
      { source: python.prefix, path: "/var/lang" },
      { source: loop, path: "/var/runtime/layerkit_runtime" },
    ],
    scripts: {
      "/var/runtime/bootstrap.py": BOOTSTRAP,
      "/var/runtime/sitecustomize.py": HIDE_HOST_PACKAGES,
    },
    command: [
      `/var/lang/${relativePosix(python.prefix, python.executable)}`,
      "/var/runtime/bootstrap.py",
    ],
  };
}
