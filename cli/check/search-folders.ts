import type { Runtime } from "../lambda/runtimes.ts";

/** A folder from which Node runtimes import, at the start of a path. */
export const NODE_FOLDER = /^nodejs(\/node\d+)?\/node_modules(?=\/|$)/;
/** The same for Python. */
export const PYTHON_FOLDER = /^python(\/lib\/python3\.\d+\/site-packages)?(?=\/|$)/;

const LANGUAGE_VERSION = [
  /^nodejs\/node(\d+)\//,
  /^python\/lib\/python(3\.\d+)\//,
  /^ruby\/gems\/(\d\.\d)\.0\//,
];

/** The folders in which a Node or Python runtime looks for packages, in order. */
export function searchFolders({ family, version }: Runtime): string[] {
  if (family === "nodejs") return [`nodejs/node${version}/node_modules`, "nodejs/node_modules"];
  return family === "python" ? [`python/lib/python${version}/site-packages`, "python"] : [];
}

/** Those of `runtimes` that may load the file at `path`. A custom runtime may load anything. */
export function runtimesThatLoad(path: string, runtimes: readonly Runtime[]): readonly Runtime[] {
  const language = /^(nodejs|python|ruby|java)\//.exec(path)?.[1];
  // A runtime of another language may still use the file, by its full path.
  if (!runtimes.some(({ family }) => family === language)) return runtimes;
  const minor = /^python\/.*\.cpython-3(\d+)-[\w-]+\.so$/.exec(path)?.[1];
  const only =
    LANGUAGE_VERSION.map((pattern) => pattern.exec(path)?.[1]).find(Boolean) ??
    (minor && `3.${minor}`);
  return runtimes.filter(
    ({ family, version }) =>
      family === "provided" || (family === language && (!only || version === only)),
  );
}
