import { type Finding, finding } from "../../artifact/finding.ts";
import { binariesOf, namesPlatform, runsOn, twinFinder, usesMusl } from "../../binary/platforms.ts";
import { architecturesOf } from "../../lambda/architectures.ts";
import { packageOf } from "../../lambda/packages.ts";
import type { Inspected } from "../inspect.ts";
import { launchedPaths, type View } from "../view.ts";
import { pythonTag } from "./python.ts";

export function* binaries(view: View): Iterable<Finding> {
  const hasTwin = twinFinder(view);
  const launched = new Set(launchedPaths(view).map(view.tree.fileAt));
  for (const file of binariesOf(view)) {
    const mustRun = launched.has(file.path);
    const unserved = architecturesOf(view).find(
      (architecture) => !runsOn(file, architecture) && (mustRun || !hasTwin(file, architecture)),
    );
    // A Python module with a platform tag in its name is checked by the Python rules.
    const isMistagged = unserved && pythonTag(file.path)?.suits(unserved) === false;
    if (!unserved || isMistagged) continue;
    if (file.format === "elf") yield describeElf(file, view);
    else if (mustRun || isMeantToLoad(file, view)) yield foreign(file.path, file.format);
  }
}

function describeElf(file: Inspected, { target }: View): Finding {
  const { path, elf } = file;
  if (!elf) {
    return finding(
      "malformed-binary",
      "error",
      path,
      `It starts like an ELF file, but ${file.malformed}, so it cannot be loaded.`,
      "Fetch or build it again. Line-ending conversion can do this to a binary.",
    );
  }
  const failure =
    elf.type === "program" ? 'Running it gives "exec format error".' : "It cannot be loaded.";
  if (target === "any" && elf.architecture) {
    return finding(
      "wrong-architecture",
      "error",
      path,
      `It is built for ${elf.machine} only, but the layer is for any architecture. On the other: ${failure}`,
      'Build a zip for each architecture, or list just this one in "architectures".',
    );
  }
  if (elf.architecture !== target) {
    return finding(
      "wrong-architecture",
      "error",
      path,
      `It is built for ${elf.machine}, not ${target}. ${failure}`,
      `Ship its build for Linux ${target}. In "files", {arch} picks a source for each zip.`,
    );
  }
  if (!usesMusl(file)) return foreign(path, "another Unix");
  return finding(
    "musl",
    "error",
    path,
    'It is linked against musl, as on Alpine, and Lambda has glibc. It fails with "no such file or directory".',
    "Ship its glibc build, or a static one.",
  );
}

function foreign(path: string, system: string): Finding {
  return finding(
    "foreign-binary",
    "error",
    path,
    `It is built for ${system}, and the layer has no Linux build of it. Lambda cannot load it ("invalid ELF header").`,
    "Install or build it for Linux, rather than copy it from this machine.",
  );
}

/**
 * Whether Lambda would try to load this binary. Packages often include unused helper programs for
 * macOS and Windows, but an addon is loaded.
 */
function isMeantToLoad({ path }: Inspected, { files }: View): boolean {
  if (/^(bin|lib)\/[^/]+$/.test(path)) return !/\.(dll|exe)$/.test(path);
  if (!/\.(node|so|pyd)$/.test(path)) return false;
  // An addon whose package is only for another system, such as fsevents, is not loaded on Linux.
  const manifest = files.get(`${packageOf(path)}/package.json`);
  const systems =
    manifest &&
    manifest.format !== "damaged" &&
    /"os"\s*:\s*\[([^\]]*)\]/.exec(manifest.read().toString())?.[1];
  return !systems || systems.includes('"linux"') || namesPlatform(path);
}
