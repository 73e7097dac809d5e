import { existsSync } from "node:fs";
import { join } from "node:path";
import { UserError } from "../../errors.ts";
import { groupBy } from "../../group.ts";
import { detectManager } from "../../package-managers/managers.ts";
import { readManifest } from "../../package-managers/manifest.ts";
import { findWorkspaceRoot } from "../../package-managers/workspace.ts";
import { ancestors } from "../../system/paths.ts";
import type { BuildContext } from "../builder.ts";
import { type Edge, type Graph, type Package, readGraph } from "../npm/graph.ts";
import { platformInName, reachable } from "../npm/platform.ts";
import { isListed } from "./externals.ts";
import { findInstalled, installedFolder, installedManifest, installedName } from "./installed.ts";
import type { Source } from "./sources.ts";

/**
 * The `wanted` packages and all that they depend on, as they are installed. What is installed suits
 * this machine, so the packages that are for one platform come from the lockfile instead.
 */
export async function readInstalledGraph(
  wanted: ReadonlyMap<string, string>,
  sources: readonly Source[],
  external: readonly string[],
  context: BuildContext,
): Promise<Graph> {
  const known = new Map<string, Package>();
  const sourcesByPackage = groupBy(sources, ({ file }) => installedFolder(file) ?? "");
  const locked = new Map<string, Graph | undefined>();
  let access: Graph["access"] = { configFolders: [], offline: context.offline };

  async function lockedEdge(owner: Package, name: string): Promise<Edge | undefined> {
    for (const from of ancestors(context.layer.folder)) {
      if (!locked.has(from)) locked.set(from, await lockedGraph(from, context));
      const graph = locked.get(from);
      if (!graph) continue;
      const twin = reachable(graph.root, () => true).find(
        (each) => each.name === owner.name && each.version === owner.version,
      );
      if (!twin) continue;
      access = graph.access;
      owner.lockfile = twin.lockfile;
      return twin.edges.find((edge) => edge.name === name);
    }
    return undefined;
  }

  async function packageAt(folder: string): Promise<Package> {
    const seen = known.get(folder);
    if (seen) return seen;
    const manifest = installedManifest(folder);
    const { name: own = installedName(folder), version = "", os, cpu, libc } = manifest;
    const made: Package = { name: own, version, os, cpu, libc, folder, edges: [] };
    known.set(folder, made);

    const { dependencies = {}, optionalDependencies = {}, peerDependencies = {} } = manifest;
    const declared = Object.keys({ ...dependencies, ...optionalDependencies, ...peerDependencies });
    // A package may import what it does not declare. That works in a bundle, so it must work here.
    const imported = (sourcesByPackage.get(folder) ?? [])
      .flatMap(({ imports }) => imports.flatMap((file) => installedFolder(file) ?? []))
      .filter((other) => other !== folder)
      .map(installedName);
    for (const name of [...new Set([...declared, ...imported])].sort()) {
      const optional = Object.hasOwn(optionalDependencies, name);
      const isNeeded = Object.hasOwn(dependencies, name) && !optional;
      if (isListed(name, external)) {
        if (isNeeded) throw needsExternal(own, name);
        continue;
      }
      const found = findInstalled(name, folder);
      const edge = optional && !isPortable(name, found) && (await lockedEdge(made, name));
      const peer = !isNeeded && Object.hasOwn(peerDependencies, name);
      if (edge) made.edges.push(edge);
      else if (found) made.edges.push({ name, to: await packageAt(found), optional, peer });
      else if (isNeeded) throw needsMissing(own, name);
    }
    return made;
  }

  const root = holder();
  for (const [folder, name] of [...wanted].sort(([a], [b]) => (a < b ? -1 : 1))) {
    const edge = { name, to: await packageAt(folder), optional: false, peer: false };
    // A second version cannot have the same path, so it goes one level down.
    const isTaken = root.edges.some((other) => other.name === name);
    root.edges.push(isTaken ? { ...edge, name: `_${root.edges.length}`, to: holder(edge) } : edge);
  }
  return { root, access };
}

/** A package with no files. */
function holder(...edges: Edge[]): Package {
  return { name: "", version: "", folder: "", edges };
}

function isPortable(name: string, folder: string | undefined): boolean {
  if (!folder || platformInName(name)) return false;
  const { os, cpu, libc } = installedManifest(folder);
  return !os && !cpu && !libc;
}

/** What is locked for the package.json in `folder`, if it has one and a lockfile. */
async function lockedGraph(folder: string, context: BuildContext): Promise<Graph | undefined> {
  if (!existsSync(join(folder, "package.json"))) return undefined;
  if (!detectManager((await findWorkspaceRoot(folder)) ?? folder, "")) return undefined;
  const { dependencies, devDependencies, optionalDependencies } = await readManifest(folder);
  const names = Object.keys({ ...dependencies, ...devDependencies, ...optionalDependencies });
  const picked = names.filter((name) => name !== "layerkit" && findInstalled(name, folder));
  return readGraph(folder, picked, context);
}

function needsExternal(owner: string, name: string): UserError {
  return new UserError(
    "dependencies",
    `${owner} needs ${name}, which "build.external" leaves out.`,
    `A package that is shipped whole needs its dependencies beside it. List both in "build.external", or neither.`,
  );
}

function needsMissing(owner: string, name: string): UserError {
  return new UserError(
    "dependencies",
    `${owner} needs ${name}, which is not installed.`,
    "Run your package manager's install again.",
  );
}
