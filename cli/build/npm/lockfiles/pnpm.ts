import { dirname, resolve } from "node:path";
import { parseAllDocuments } from "yaml";
import type { Declared, Platforms } from "../../../package-managers/manifest.ts";
import { relativePosix } from "../../../system/paths.ts";
import { type Lockfile, type Pin, patchedError, splitAtVersion } from "./lockfile.ts";

interface Item extends Declared, Platforms {
  name?: string;
  version?: string;
  patched?: boolean;
  resolution?: {
    integrity?: string;
    tarball?: string;
    directory?: string;
    repo?: string;
    commit?: string;
  };
}

type Importer = Record<string, Record<string, { version: string }> | undefined>;

interface Document {
  lockfileVersion: string | number;
  importers?: Record<string, Importer>;
  packages?: Record<string, Item>;
  snapshots?: Record<string, Item>;
}

/** pnpm-lock.yaml from pnpm 8 on. An id is a package and, in brackets, the peers that it was given. */
export function parse(text: string, file: string): Lockfile {
  const root = dirname(file);
  // Newer versions put pnpm's own tools in a document before the project's.
  const last = parseAllDocuments(text).at(-1);
  if (!last || last.errors.length > 0) throw last?.errors[0] ?? new Error("it is empty");
  const document: Document = last.toJS({ maxAliasCount: 1000 });
  if (!(Number(document.lockfileVersion) >= 6)) throw new Error("it is from pnpm 7 or earlier");
  const {
    packages = {},
    snapshots = packages,
    importers = { ".": document as unknown as Importer },
  } = document;
  const bare = (id: string): string => id.replace(/\(.*/, "");
  const itemAt = (id: string): Item => ({ ...packages[bare(id)], ...snapshots[id] });

  function pinOf(from: string, name: string, version: string | undefined): Pin | undefined {
    if (version?.startsWith("link:")) return { folder: resolve(from, version.slice(5)) };
    const id =
      version &&
      [`${name}@${version}`, `/${name}@${version}`, version].find((key) => key in snapshots);
    const directory = id && itemAt(id).resolution?.directory;
    return directory ? { folder: resolve(root, directory) } : id ? { id } : undefined;
  }

  return {
    file,
    install: "pnpm install",
    direct(folder, name) {
      const path = relativePosix(root, folder) || ".";
      const importer = importers[path];
      if (importer) {
        const { dependencies, optionalDependencies, devDependencies } = importer;
        return pinOf(
          folder,
          name,
          { ...devDependencies, ...dependencies, ...optionalDependencies }[name]?.version,
        );
      }
      const linked = Object.keys(snapshots)
        .map(itemAt)
        .find(({ resolution }) => resolution?.directory === path);
      return pinOf(root, name, { ...linked?.dependencies, ...linked?.optionalDependencies }[name]);
    },
    get(id) {
      const {
        resolution = {},
        dependencies,
        optionalDependencies = {},
        peerDependencies = {},
        ...item
      } = itemAt(id);
      const [name, version] = splitAtVersion(bare(id).replace(/^\//, ""));
      if (item.patched || id.startsWith(`${bare(id)}(patch_hash=`)) throw patchedError(file, name);
      const { integrity, tarball, repo, commit } = resolution;
      const edges = Object.entries({ ...dependencies, ...optionalDependencies })
        .filter(([dependency]) => !item.peerDependenciesMeta?.[dependency]?.optional)
        .map(([dependency, locked]) => ({
          name: dependency,
          pin: pinOf(root, dependency, locked),
          optional: dependency in optionalDependencies,
          peer: dependency in peerDependencies,
        }));
      const local = tarball?.startsWith("file:") && `file:${resolve(root, tarball.slice(5))}`;
      const resolved = repo ? `git+${repo.replace(/^git\+/, "")}#${commit}` : local || tarball;
      return { name, version, ...item, integrity, resolved, edges };
    },
  };
}
