import { dirname, resolve } from "node:path";
import { parseSyml } from "@yarnpkg/parsers";
import type { Ranges } from "../../../package-managers/manifest.ts";
import { edgesOf, type Lockfile, type Pin, patchedError, splitAtVersion } from "./lockfile.ts";

interface Item {
  version: string;
  dependencies?: Ranges;
  /** Yarn 1. */
  resolved?: string;
  integrity?: string;
  optionalDependencies?: Ranges;
  /** Later versions. */
  resolution?: string;
  conditions?: string;
  dependenciesMeta?: Record<string, { optional?: string }>;
}

/** yarn.lock in both its formats. An id is the list of ranges that share one package. */
export function parse(text: string, file: string): Lockfile {
  const root = dirname(file);
  const { __metadata, ...items }: Record<string, Item> = parseSyml(text);
  const ids = new Map(
    Object.keys(items).flatMap((id) => id.split(/, */).map((descriptor) => [descriptor, id])),
  );

  function pinOf(name: string, range: string): Pin | undefined {
    const sameName = (): string[] => [
      ...new Set(
        [...ids]
          .filter(([descriptor]) => splitAtVersion(descriptor)[0] === name)
          .map(([, id]) => id),
      ),
    ];
    const exact = ids.get(`${name}@${range}`) ?? ids.get(`${name}@npm:${range}`);
    // A range is stored in another form if "resolutions" replaces it, or if it is a relative path.
    const [only, ...others] = exact ? [exact] : sameName().filter((id) => !id.includes("builtin<"));
    if (!only || others.length > 0) return undefined;
    const workspace = /^@?[^@]+@workspace:(.*)/.exec(items[only]?.resolution ?? "")?.[1];
    return workspace ? { folder: resolve(root, workspace) } : { id: only };
  }

  return {
    file,
    install: "yarn install",
    direct: (_folder, name, range) => pinOf(name, range),
    get(id) {
      const item = items[id] as Item;
      const [listed, range] = splitAtVersion(item.resolution ?? id.split(",")[0] ?? "");
      if (range.startsWith("patch:")) throw patchedError(file, listed);
      // Yarn 1 lists an aliased package under the alias, not under its real name.
      const name = /^npm:(@?[^@]+)@/.exec(range)?.[1] ?? listed;
      const optional = Object.entries(item.dependencies ?? {}).filter(
        ([key]) => item.dependenciesMeta?.[key]?.optional === "true",
      );
      const edges = edgesOf(
        {
          dependencies: item.dependencies,
          optionalDependencies: item.optionalDependencies ?? Object.fromEntries(optional),
        },
        pinOf,
      );
      const condition = (key: string): string[] | undefined =>
        item.conditions?.match(new RegExp(`(?<=\\b${key}=)\\w+`, "g")) ?? undefined;
      return {
        name,
        version: item.version,
        ...sourceOf(item, range, root),
        os: condition("os"),
        cpu: condition("cpu"),
        libc: condition("libc"),
        // Yarn adds node-gyp to every package that has native code, for its own builds.
        edges: edges.filter(
          (edge) => item.dependencies?.[edge.name] !== "npm:latest" || edge.name !== "node-gyp",
        ),
      };
    },
  };
}

function sourceOf(
  { resolved, integrity }: Item,
  range: string,
  root: string,
): { resolved?: string; integrity?: string } {
  const address = resolved ?? (range.startsWith("npm:") ? "" : range);
  const [, url = "", fragment = ""] = /^([^#]*)#?(.*)$/.exec(address) ?? [];
  if (/^git|\.git$/.test(url))
    return { resolved: `git+${url.replace(/^git\+/, "")}#${fragment.replace("commit=", "")}` };
  const sha1 = /^[\da-f]{40}$/.test(fragment)
    ? `sha1-${Buffer.from(fragment, "hex").toString("base64")}`
    : undefined;
  const hash = { integrity: integrity ?? sha1 };
  if (url.startsWith("file:"))
    return { ...hash, resolved: `file:${resolve(root, url.slice(5).replace(/::.*/, ""))}` };
  // Drop a standard registry URL, so that npm uses the user's mirror and credentials.
  return url === "" || /\/-\/[^?]+\.tgz$/.test(url) ? hash : { ...hash, resolved: url };
}
