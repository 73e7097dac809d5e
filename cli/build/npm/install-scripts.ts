import type { Architecture } from "../../lambda/architectures.ts";
import type { Contents } from "./contents.ts";
import type { Package } from "./graph.ts";

export const INSTALL_SCRIPTS = ["preinstall", "install", "postinstall"];
const MAKES_BINARY = /node-gyp|node-pre-gyp|prebuild-install|cmake-js|cargo|download/;
const FETCHES_BINARY = /^(bin-wrapper|bin-build|@xhmikosr\/bin-wrapper)$/;

export function hasInstallScript({ manifest, file }: Contents): boolean {
  return (
    INSTALL_SCRIPTS.some((name) => manifest.scripts?.[name]) ||
    (file("binding.gyp") !== undefined && manifest.gypfile !== false)
  );
}

/** Whether a package has an install script, and no prebuilt binary that makes it unnecessary. */
export function mayNeedScript(
  of: Package,
  contents: (of: Package) => Contents,
  architecture: Architecture,
): boolean {
  const suppliers = [of, ...of.edges.filter(({ optional }) => optional).map(({ to }) => to)];
  return (
    hasInstallScript(contents(of)) &&
    !suppliers.some((supplier) => contents(supplier).hasBinary(architecture))
  );
}

/** Whether a package has no binary until its install script has built or fetched one. */
export function needsScript(
  of: Package,
  contents: (of: Package) => Contents,
  architecture: Architecture,
): boolean {
  if (!mayNeedScript(of, contents, architecture)) return false;
  const own = contents(of);
  const commands = INSTALL_SCRIPTS.map((name) => own.manifest.scripts?.[name] ?? "").join(" ");
  const script =
    own
      .file(/\bnode (?:\.\/)?(\S+\.[cm]?js)/.exec(commands)?.[1] ?? "")
      ?.read()
      .toString() ?? "";
  return (
    own.file("binding.gyp") !== undefined ||
    MAKES_BINARY.test(commands) ||
    /download/i.test(script) ||
    of.edges.some(({ name }) => FETCHES_BINARY.test(name))
  );
}
