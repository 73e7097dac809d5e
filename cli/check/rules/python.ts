import { type Finding, finding } from "../../artifact/finding.ts";
import type { Architecture } from "../../lambda/architectures.ts";
import { architecturesOf } from "../../lambda/architectures.ts";
import { declaredRuntimes, type View } from "../view.ts";

const LINUX_TAGS = { x86_64: "x86_64-linux-gnu", arm64: "aarch64-linux-gnu" };

interface PythonTag {
  /** The path without the tag and the ending. */
  module: string;
  /** As in `3.13`, with a `t` for a free-threaded build. */
  version: string;
  platform: string;
  suits(architecture: Architecture): boolean;
}

/** Parses the name of an extension module, such as `_core.cpython-313-x86_64-linux-gnu.so`. */
export function pythonTag(path: string): PythonTag | undefined {
  const [, module, minor, platform = ""] =
    /^(.+)\.(?:cpython-|cp)3(\d+t?)m?-([\w-]+)\.(?:so|pyd)$/.exec(path) ?? [];
  if (!module) return undefined;
  return {
    module,
    version: `3.${minor}`,
    platform,
    suits: (architecture) => platform === LINUX_TAGS[architecture],
  };
}

export function* pythonModules(view: View): Iterable<Finding> {
  const declared = declaredRuntimes(view)
    .filter(({ family }) => family === "python")
    .map(({ version }) => version);
  const has = (path: string): boolean => view.tree.fileAt(path) !== undefined;

  for (const path of view.files.keys()) {
    const tag = pythonTag(path);
    // Outside python/, a module belongs to a tool that brings its own interpreter.
    if (!tag || !path.startsWith("python/")) continue;
    const folderVersion = /^python\/lib\/python(3\.\d+)\//.exec(path)?.[1];
    const versions = folderVersion
      ? [folderVersion]
      : declared.length > 0
        ? declared
        : [tag.version];

    const loads = (version: string, architecture: Architecture): boolean => {
      const versioned = tag.module.replace(
        /^python\//,
        `python/lib/python${version}/site-packages/`,
      );
      const endings = [
        `.cpython-${version.replace(".", "")}-${LINUX_TAGS[architecture]}.so`,
        ".abi3.so",
        ".so",
      ];
      return [tag.module, versioned].some((module) =>
        endings.some((ending) => has(module + ending)),
      );
    };
    const [unserved] = versions.flatMap((version) =>
      architecturesOf(view).flatMap((architecture) =>
        loads(version, architecture) ? [] : `Python ${version} on ${architecture}`,
      ),
    );
    if (!unserved) continue;
    const hasFallback = has(`${tag.module}.py`);
    yield finding(
      "python-module",
      hasFallback ? "warning" : "error",
      path,
      `It is built for Python ${tag.version} on ${tag.platform}, so ${unserved} does not see it and ${hasFallback ? "uses the slower .py" : "raises ModuleNotFoundError"}.`,
      "Install the wheels for Lambda's platform and each declared Python version.",
    );
  }
}
