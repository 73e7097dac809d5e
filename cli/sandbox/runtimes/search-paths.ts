import { posix } from "node:path";
import type { Runtime } from "../../lambda/runtimes.ts";
import type { Entry, FileEntry } from "../../zip/entry.ts";
import type { Settings } from "../settings.ts";

/** Where a runtime finds the layers' packages, unless `variable` is set. */
interface SearchPath {
  variable: string;
  folders: string[];
}

export function layerSearchPath({ family, version }: Runtime): SearchPath | undefined {
  if (family === "nodejs") {
    const folders = [`/opt/nodejs/node${version}/node_modules`, "/opt/nodejs/node_modules"];
    return { variable: "NODE_PATH", folders };
  }
  if (family === "python") {
    const folders = [`/opt/python/lib/python${version}/site-packages`, "/opt/python"];
    return { variable: "PYTHONPATH", folders };
  }
  return undefined;
}

/** The files in the folders that the runtime searches, each with its path from its folder. */
export function searchedFiles(runtime: Runtime, entries: readonly Entry[]): FileEntry[] {
  const folders = (layerSearchPath(runtime)?.folders ?? []).map(
    (path) => `${path.slice("/opt/".length)}/`,
  );
  return entries.flatMap((entry) => {
    const folder = folders.find((each) => entry.path.startsWith(each));
    return folder && entry.type === "file"
      ? [{ ...entry, path: entry.path.slice(folder.length) }]
      : [];
  });
}

/** The names that code can import from the layers, each with its folder. */
export function layerPackages(runtime: Runtime, layers: readonly Entry[]): Map<string, string> {
  const folders = layerSearchPath(runtime)?.folders ?? [];
  const pattern = runtime.family === "nodejs" ? /^(@[^/]+\/)?[^/]+?(?=\/|\.js$)/ : /^\w+(?=[/.])/;
  const packages = new Map<string, string>();
  for (const { path, type } of layers) {
    const folder = folders.find((candidate) => `/opt/${path}`.startsWith(`${candidate}/`));
    if (!folder || type === "folder") continue;
    const inside = `/opt/${path}`.slice(folder.length + 1);
    const name = !inside.startsWith("lib/python") && pattern.exec(inside)?.[0];
    if (name) packages.set(name, folder);
  }
  return packages;
}

/** A warning, if the function's own NODE_PATH or PYTHONPATH leaves out packages of its layers. */
export function lostPackagesWarning(
  { runtime, env }: Settings,
  packages: ReadonlyMap<string, string>,
): string | undefined {
  const variable = layerSearchPath(runtime)?.variable ?? "";
  const value = env[variable];
  // Only Python counts an empty value as set.
  if (value === undefined || (value === "" && runtime.family === "nodejs")) return undefined;
  const searched = value.split(":").map((folder) => posix.resolve("/var/task", folder));
  const lost = [...new Set(packages.values())].filter((folder) => !searched.includes(folder));
  if (lost.length === 0) return undefined;
  const fixed = [value, ...lost].filter(Boolean).join(":");
  return `The function sets ${variable}, so Lambda does not search ${lost.join(" or ")}, where the layers' packages are. Leave it unset, or set ${variable}=${fixed}`;
}
