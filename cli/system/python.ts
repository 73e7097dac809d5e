import { execFile } from "node:child_process";
import { existsSync, readdirSync } from "node:fs";
import { homedir } from "node:os";
import { delimiter, join } from "node:path";
import { promisify } from "node:util";

export interface Python {
  /** As in `3.13`. */
  version: string;
  executable: string;
  /** The installation's folder. */
  prefix: string;
  /** The standard library's folder. */
  library: string;
}

const OLDEST_MINOR = 8;
const DESCRIBE = `import json, os, sys
print(json.dumps({"version": "%d.%d" % sys.version_info[:2], "prefix": os.path.realpath(sys.base_prefix),
  "library": os.path.realpath(os.path.dirname(os.__file__)),
  "executable": os.path.realpath(getattr(sys, "_base_executable", sys.executable))}))`;

/** The installed Python of `version`, or else the nearest to it. */
export async function findPython(version: string): Promise<Python | undefined> {
  const distance = (other: string): number => Math.abs(minorOf(other) - minorOf(version));
  const named = candidates().filter((python) => minorOf(python.version) >= OLDEST_MINOR);
  const unnamed = ["python3", "python"].map((executable) => ({ executable }));
  // Run each one to be sure: a version manager may have a shim for a Python that is not active.
  for (const { executable } of [
    ...named.sort((a, b) => distance(a.version) - distance(b.version)),
    ...unnamed,
  ]) {
    const found = await promisify(execFile)(executable, ["-I", "-c", DESCRIBE]).catch(
      () => undefined,
    );
    const python: Python | undefined = found && JSON.parse(found.stdout);
    if (python && minorOf(python.version) >= OLDEST_MINOR) return python;
  }
  return undefined;
}

function minorOf(version: string): number {
  return Number(version.split(".")[1]);
}

/** Programs named like `python3.13`, from pyenv, uv and the PATH. */
function candidates(): Pick<Python, "version" | "executable">[] {
  const list = (folder: string): string[] => {
    try {
      return readdirSync(folder).map((name) => join(folder, name));
    } catch {
      return [];
    }
  };
  const managed = [
    join(process.env.PYENV_ROOT ?? join(homedir(), ".pyenv"), "versions"),
    process.env.UV_PYTHON_INSTALL_DIR ?? join(homedir(), ".local", "share", "uv", "python"),
  ].flatMap((folder) => list(folder).map((installation) => join(installation, "bin")));
  return [...managed, ...(process.env.PATH ?? "").split(delimiter)]
    .flatMap(list)
    .flatMap((executable) => {
      const version = /[\\/]python(3\.\d+)(\.exe)?$/.exec(executable)?.[1];
      return version && existsSync(executable) ? [{ version, executable }] : [];
    });
}
