import { type Finding, finding } from "../../artifact/finding.ts";
import { MANIFEST_FOLDER } from "../../artifact/manifest.ts";
import { isProgram } from "../inspect.ts";
import { declaredRuntimes, type View } from "../view.ts";
import { isLitter } from "./names.ts";
import { misplacedPackages } from "./packages.ts";

/** What Lambda or its runtimes look for at the zip's root. */
const SEARCHED = /^(bootstrap|bin|lib|extensions|nodejs|python|ruby|java)$/;
/**
 * Paths that make sense only at the zip's root. bin/ and lib/ are not listed, since a tool may have
 * its own.
 */
const MEANT_FOR_ROOT =
  /^(.+?)\/(nodejs\/(node\d+\/)?node_modules|python\/(lib\/python3\.\d+\/site-packages|[^/]+\.dist-info)|ruby\/gems|java\/lib\/[^/]+\.jar|(bootstrap|extensions\/[^/]+))$/;

export function* layout(view: View): Iterable<Finding> {
  const paths = [...view.tree.entries.keys()].filter((path) => !isLitter(path));
  const wrapper = findWrappingFolder(view, paths);
  if (wrapper) {
    yield finding(
      "wrapping-folder",
      "error",
      wrapper,
      `The layer is inside this folder, so it lands in /opt/${wrapper}, where Lambda does not look.`,
      "Zip the folder's content, not the folder.",
    );
  } else {
    yield* misplacedPackages(view, paths);
  }
  yield* unsearchedVersions(view, paths);
  yield* nestedZips(view);
}

function findWrappingFolder({ files }: View, paths: readonly string[]): string | undefined {
  const top = paths.filter((path) => !path.includes("/") && path !== MANIFEST_FOLDER);
  if (top.some((name) => SEARCHED.test(name))) return undefined;
  const onlyFolder = top.filter((name) => !files.has(name));
  for (const path of paths) {
    const [, folder, , , , program] = MEANT_FOR_ROOT.exec(path) ?? [];
    const runs = isProgram(files.get(path));
    // Deep inside a tool's folder, these names are not a mistake.
    if (
      folder &&
      !folder.includes("node_modules") &&
      (program ? runs && !folder.includes("/") : onlyFolder.length === 1)
    )
      return folder;
    const [, usual] = /^(opt|layer|dist|build|out)\/(bin|lib|python|nodejs)$/.exec(path) ?? [];
    if (usual && onlyFolder.length === 1) return usual;
  }
  return undefined;
}

function* unsearchedVersions(view: View, paths: readonly string[]): Iterable<Finding> {
  const declared = declaredRuntimes(view);
  const folders = paths.flatMap((path) => {
    const [, node, python] =
      /^(?:nodejs\/node(\d+)|python\/lib\/python(\d\.\d+))$/.exec(path) ?? [];
    if (!node && !python) return [];
    const [family, version] = node ? ["nodejs", node] : ["python", python];
    // A custom runtime may use any language version.
    const searched = declared.some(
      (runtime) =>
        runtime.family === "provided" || (runtime.family === family && runtime.version === version),
    );
    return [{ path, family, id: node ? `nodejs${node}.x` : `python${python}`, searched }];
  });
  if (declared.length === 0) return;
  for (const { path, family, id, searched } of folders) {
    if (searched) continue;
    const isSpare = folders.some((other) => other.family === family && other.searched);
    yield finding(
      "unsearched-version",
      isSpare ? "warning" : "error",
      path,
      `Only ${id} searches this folder, and it is not a declared runtime, so these packages are never found.`,
      `Declare ${id}, or install the packages for a runtime that is declared.`,
    );
  }
}

function* nestedZips({ files }: View): Iterable<Finding> {
  const real = [...files.values()].filter(({ path }) => !isLitter(path));
  for (const { path, format } of real) {
    if (format !== "zip" || !/\.zip$/i.test(path) || (real.length > 1 && path.includes("/")))
      continue;
    yield finding(
      "nested-zip",
      real.length === 1 ? "error" : "warning",
      path,
      "Lambda does not unpack a zip inside the layer's zip.",
      "If this is the layer, publish it by itself. Downloading a CI artifact often wraps it like this.",
    );
  }
}
