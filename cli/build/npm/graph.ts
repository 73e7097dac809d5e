import { existsSync, realpathSync } from "node:fs";
import { homedir } from "node:os";
import { join, resolve } from "node:path";
import satisfies from "semver/functions/satisfies.js";
import validRange from "semver/ranges/valid.js";
import { UsageError, UserError } from "../../errors.ts";
import { type Manifest, type Ranges, readManifest } from "../../package-managers/manifest.ts";
import type { NpmAccess } from "../../package-managers/npm-client.ts";
import {
  findWorkspaceRoot,
  type Member,
  workspaceMembers,
} from "../../package-managers/workspace.ts";
import { suggest } from "../../suggest.ts";
import { displayPath, isWithin } from "../../system/paths.ts";
import type { BuildContext } from "../builder.ts";
import { findLockfile } from "./lockfiles/find.ts";
import { edgesOf, type LockedPackage, type Lockfile, type Pin } from "./lockfiles/lockfile.ts";
import { resolveAfresh } from "./resolve-afresh.ts";

const PACKAGE_NAME = /^(@[\w~-][\w.~!*'()-]*\/)?[\w~-][\w.~!*'()-]*$/;

export interface Edge {
  name: string;
  to: Package;
  optional: boolean;
  peer: boolean;
}

/** A package to ship: from a registry or tarball, or from a `folder` of the user's. */
export interface Package extends Omit<LockedPackage, "edges"> {
  folder?: string;
  edges: Edge[];
  lockfile?: Pick<Lockfile, "file" | "install">;
}

export interface Graph {
  root: Package;
  access: NpmAccess;
}

/** The production dependencies of the package.json in `from`, for every platform, as locked. */
export async function readGraph(
  from: string,
  picked: readonly string[] | undefined,
  context: BuildContext,
): Promise<Graph> {
  const top = (await findWorkspaceRoot(from)) ?? from;
  const topManifest = await readManifest(top);
  const access = {
    configFolders: [context.layer.projectRoot, top, from],
    offline: context.offline,
  };
  const [main, members] = await Promise.all([
    findLockfile(top, topManifest.packageManager),
    workspaceMembers(top),
  ]);
  const overridden = JSON.stringify([
    topManifest.overrides,
    topManifest.resolutions,
    topManifest.pnpm,
  ]);
  const known = new Map<string, Package>();

  async function connect(
    owner: Package,
    edges: LockedPackage["edges"],
    lockfile: Lockfile | undefined,
  ): Promise<Package> {
    for (const { name, pin, optional, peer } of edges) {
      if (!PACKAGE_NAME.test(name))
        throw new UserError(
          "dependencies",
          `${JSON.stringify(name)} is not a package's name.`,
          "Correct package.json and its lockfile.",
        );
      if (pin) owner.edges.push({ name, optional, peer, to: await packageAt(pin, lockfile) });
      else if (!optional && !peer)
        throw outOfDate(lockfile, `it lacks ${name}, which ${owner.name} needs`);
    }
    return owner;
  }

  async function packageAt({ id, folder }: Pin, lockfile: Lockfile | undefined): Promise<Package> {
    if (folder !== undefined && !existsSync(join(folder, "package.json"))) {
      throw new UserError(
        "dependencies",
        `A dependency is in ${displayPath(folder)}, which has no package.json.`,
        "Correct its path.",
      );
    }
    const key = folder === undefined ? `${lockfile?.file}\0${id}` : realpathSync(folder);
    const seen = known.get(key);
    if (seen) return seen;
    if (folder !== undefined) return localPackage(key, undefined);
    const { name, version, integrity, resolved, os, cpu, libc, edges } = (lockfile as Lockfile).get(
      id,
    );
    const made: Package = {
      name,
      version,
      integrity,
      resolved,
      os,
      cpu,
      libc,
      edges: [],
      lockfile,
    };
    known.set(key, made);
    return connect(made, edges, lockfile);
  }

  async function localPackage(
    folder: string,
    only: readonly string[] | undefined,
  ): Promise<Package> {
    const manifest = await readManifest(folder);
    const made: Package = {
      name: manifest.name ?? displayPath(folder),
      version: manifest.version ?? "",
      folder,
      edges: [],
    };
    known.set(folder, made);
    const declared = only ? pick(manifest, only, folder) : manifest;
    const local = (name: string, range: string): Pin | undefined =>
      localPin(folder, name, range, members, main);
    const remote = (ranges: Ranges = {}): Ranges =>
      Object.fromEntries(Object.entries(ranges).filter(([name, range]) => !local(name, range)));
    const needs = {
      dependencies: remote(declared.dependencies),
      optionalDependencies: remote(declared.optionalDependencies),
    };

    // The project's lockfile covers workspace members, and sometimes a linked folder. If it does
    // not, use that folder's own lockfile.
    const isCovered =
      isWithin(top, folder) ||
      Object.entries(needs.dependencies).every(([name, range]) =>
        main?.direct(folder, name, range),
      );
    let lockfile = (isCovered && main) || (await findLockfile(folder, manifest.packageManager));
    if (
      !lockfile &&
      Object.keys({ ...needs.dependencies, ...needs.optionalDependencies }).length > 0
    ) {
      lockfile = await resolveAfresh(
        folder,
        withAbsoluteTarballs(needs, folder, topManifest),
        access,
        context,
      );
    }
    made.lockfile = lockfile;
    const edges = edgesOf(declared, (name, range) => {
      const pin = local(name, range) ?? lockfile?.direct(folder, name, range);
      const locked = pin?.id === undefined ? undefined : lockfile?.get(pin.id).version;
      const fits =
        !locked || !validRange(range) || satisfies(locked, range, { includePrerelease: true });
      if (!fits && !overridden.includes(name) && !declared.peerDependencies?.[name]) {
        throw outOfDate(lockfile, `it has ${name} ${locked}, and package.json asks for ${range}`);
      }
      return pin;
    });
    return connect(made, edges, lockfile);
  }

  return { root: await localPackage(realpathSync(from), picked), access };
}

/** Only the dependencies that `build.packages` lists. They may be devDependencies. */
function pick(manifest: Manifest, names: readonly string[], folder: string): Manifest {
  const { dependencies, optionalDependencies, devDependencies, peerDependencies } = manifest;
  const all = { ...peerDependencies, ...devDependencies, ...optionalDependencies, ...dependencies };
  const ranges = names.map((name) => {
    if (Object.hasOwn(all, name)) return [name, all[name]];
    throw new UsageError(
      "invalid-config",
      `build.packages names "${name}", which is not in ${displayPath(join(folder, "package.json"))}.`,
      suggest(name, Object.keys(all)),
    );
  });
  return { dependencies: Object.fromEntries(ranges) };
}

function localPin(
  folder: string,
  name: string,
  range: string,
  members: ReadonlyMap<string, Member>,
  lockfile: Lockfile | undefined,
): Pin | undefined {
  const path = /^(?:(?:file|link|portal):|workspace:(?=\.)|(?=\.\.?\/))(.*)$/.exec(range)?.[1];
  if (path !== undefined)
    return /\.(tgz|tar(\.gz)?)$/.test(path)
      ? undefined
      : { folder: resolve(folder, path.replace(/^~(?=\/)/, homedir())) };
  const member = members.get(/^workspace:(@?[^@]+)@/.exec(range)?.[1] ?? name);
  if (!member) return undefined;
  if (range.startsWith("workspace:")) return { folder: member.folder };
  // Some package managers also link a workspace member for a plain range such as ^1.0.0. The
  // lockfile then has no other matching version.
  const id = lockfile?.direct(folder, name, range)?.id;
  const fits = (version = ""): boolean => satisfies(version, range, { includePrerelease: true });
  const isLinked =
    id === undefined
      ? lockfile !== undefined || fits(member.version)
      : fits(member.version) && !fits(lockfile?.get(id).version);
  return isLinked && !range.startsWith("npm:") ? { folder: member.folder } : undefined;
}

function withAbsoluteTarballs(
  needs: Record<string, Ranges>,
  folder: string,
  { overrides }: Manifest,
): object {
  const absolute = (ranges: Ranges): Ranges =>
    Object.fromEntries(
      Object.entries(ranges).map(([name, range]) => [
        name,
        range.replace(/^file:(.*)/, (_all, path) => `file:${resolve(folder, path)}`),
      ]),
    );
  return {
    overrides,
    ...Object.fromEntries(Object.entries(needs).map(([kind, ranges]) => [kind, absolute(ranges)])),
  };
}

function outOfDate(lockfile: Lockfile | undefined, reason: string): UserError {
  return new UserError(
    "stale-lockfile",
    `${displayPath(lockfile?.file ?? "The lockfile")} is out of date: ${reason}.`,
    `Run \`${lockfile?.install ?? "npm install"}\` beside it.`,
  );
}
