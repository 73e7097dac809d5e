import { dirname, posix, resolve } from "node:path";
import type { Declared, Platforms } from "../../../package-managers/manifest.ts";
import { relativePosix } from "../../../system/paths.ts";
import { edgesOf, type Lockfile, type Pin } from "./lockfile.ts";

interface Item extends Declared, Platforms {
  name?: string;
  version?: string;
  resolved?: string;
  integrity?: string;
  link?: boolean;
  inBundle?: boolean;
}

/** package-lock.json from npm 7 on. Its keys are the packages' places on disk. */
export function parse(text: string, file: string): Lockfile {
  const root = dirname(file);
  const { packages }: { packages?: Record<string, Item> } = JSON.parse(text);
  if (!packages) throw new Error("it is from npm 6 or earlier");
  const items = packages;

  function place(from: string, name: string): string | undefined {
    const id = posix.join(from, "node_modules", name);
    if (items[id]) return id;
    // A folder outside the project cannot see the project's packages.
    return from === "." || from === "" || posix.basename(from) === ".."
      ? undefined
      : place(posix.dirname(from), name);
  }

  function pinAt(id: string | undefined): Pin | undefined {
    const item = items[id ?? "\0"];
    return id && item
      ? item.link
        ? { folder: resolve(root, item.resolved ?? "") }
        : { id }
      : undefined;
  }

  return {
    file,
    install: "npm install",
    direct: (folder, name) =>
      items[relativePosix(root, folder)]
        ? pinAt(place(relativePosix(root, folder), name))
        : undefined,
    get(id) {
      const {
        name = id.replace(/^.*node_modules\//, ""),
        version = "",
        resolved,
        ...item
      } = items[id] ?? {};
      const edges = edgesOf(item, (dependency) => pinAt(place(id, dependency)));
      return {
        ...item,
        name,
        version,
        resolved: resolved?.startsWith("file:")
          ? `file:${resolve(root, resolved.slice(5))}`
          : resolved,
        // A bundled dependency comes inside the package's own tarball.
        edges: edges.filter(({ pin }) => !items[pin?.id ?? "\0"]?.inBundle),
      };
    },
  };
}
