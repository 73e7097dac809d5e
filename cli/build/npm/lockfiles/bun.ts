import { dirname, resolve } from "node:path";
import type { Declared, Platforms } from "../../../package-managers/manifest.ts";
import { parseJsonc } from "../../../project/jsonc.ts";
import { displayPath, relativePosix } from "../../../system/paths.ts";
import { edgesOf, type Lockfile, type Pin, patchedError, splitAtVersion } from "./lockfile.ts";

interface Details extends Declared, Platforms {
  optionalPeers?: string[];
  bundled?: boolean;
}

interface Document {
  workspaces: Record<string, { name?: string }>;
  packages: Record<string, [descriptor: string, ...rest: unknown[]]>;
  patchedDependencies?: Record<string, string>;
}

/** Reads bun.lock. An id is a package's name, prefixed by the packages it is nested in: `a/b`. */
export function parse(text: string, file: string): Lockfile {
  const root = dirname(file);
  const {
    workspaces,
    packages,
    patchedDependencies = {},
  } = parseJsonc(text, displayPath(file)).value as Document;
  const detailsOf = (id: string | undefined): Details =>
    packages[id ?? ""]?.find((part) => typeof part === "object") ?? {};

  function folderOf(id: string): string | undefined {
    const [, source] = splitAtVersion(packages[id]?.[0] ?? "");
    const path = /^(?:workspace|file|link):(.*)(?<!\.tgz)$/.exec(source)?.[1];
    return path === undefined ? undefined : resolve(root, path);
  }

  function pinOf(from: string, name: string): Pin | undefined {
    const id = from ? `${from}/${name}` : name;
    if (!packages[id])
      return from ? pinOf(from.replace(/(^|\/)(@[^/]+\/)?[^/]+$/, ""), name) : undefined;
    const folder = folderOf(id);
    return folder ? { folder } : { id };
  }

  return {
    file,
    install: "bun install",
    direct(folder, name) {
      const path = relativePosix(root, folder);
      const from =
        path === ""
          ? ""
          : (workspaces[path]?.name ?? Object.keys(packages).find((id) => folderOf(id) === folder));
      return from === undefined ? undefined : pinOf(from, name);
    },
    get(id) {
      const [descriptor = "", address, ...rest] = packages[id] ?? [];
      const [name, source] = splitAtVersion(descriptor);
      if (descriptor in patchedDependencies) throw patchedError(file, name);
      const { optionalPeers = [], ...details } = detailsOf(id);
      const peerDependenciesMeta = Object.fromEntries(
        optionalPeers.map((peer) => [peer, { optional: true }]),
      );
      const edges = edgesOf({ ...details, peerDependenciesMeta }, (dependency) =>
        pinOf(id, dependency),
      );
      const inRegistry = /^\d/.test(source);
      const elsewhere =
        /^[a-z+]{2,}:/.test(source) && !source.startsWith("file:")
          ? source
          : `file:${resolve(root, source.replace(/^file:/, ""))}`;
      return {
        ...details,
        name,
        version: inRegistry ? source : "",
        integrity: rest.find(
          (part): part is string => typeof part === "string" && /^sha\d+-/.test(part),
        ),
        resolved: inRegistry ? String(address) || undefined : elsewhere,
        edges: edges.filter(({ pin }) => !detailsOf(pin?.id).bundled),
      };
    },
  };
}
