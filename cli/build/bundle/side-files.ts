import { readFileSync, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { displayPath } from "../../system/paths.ts";
import type { BuildContext } from "../builder.ts";

const OWN_FOLDER = /\b__dirname\b|\bimport\.meta\.(url|dir)/;
const NEAR_OWN_FOLDER = new RegExp(`^.{0,200}(${OWN_FOLDER.source}).{0,200}$`, "gm");
const FILE_NAME = /["'`]([\w./-]+\.\w+)["'`]/g;

/**
 * Warns if bundled code refers to a file next to it, such as a worker or a .wasm, that is not in
 * the bundle. That code may never run, so this is not an error.
 */
export function warnOfSideFiles(
  inputs: readonly string[],
  { layer, reporter }: BuildContext,
): void {
  const isFile = (path: string): boolean =>
    statSync(path, { throwIfNoEntry: false })?.isFile() ?? false;
  for (const file of inputs.map((input) => resolve(layer.folder, input))) {
    const source = /\.[cm]?[jt]sx?$/.test(file) && isFile(file) ? readFileSync(file, "utf8") : "";
    const lines = (OWN_FOLDER.test(source) && source.match(NEAR_OWN_FOLDER)) || [];
    const wanted = [...lines.join("\n").matchAll(FILE_NAME)]
      .map(([, name = ""]) => join(dirname(file), name))
      .find((path) => !path.endsWith(".node") && isFile(path));
    if (!wanted) continue;
    const fix = /[\\/]node_modules[\\/]/.test(file)
      ? 'If you use that part of the package, list it in "build.external".'
      : 'Import it, or ship it with "files" and read it from /opt.';
    reporter.warn(
      `${displayPath(file)} looks for ${displayPath(wanted)} at run time, which a bundle does not hold. ${fix}`,
    );
  }
}
