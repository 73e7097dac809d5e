import { execFileSync } from "node:child_process";
import {
  existsSync,
  linkSync,
  mkdirSync,
  readFileSync,
  realpathSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { basename, dirname, isAbsolute, join, relative } from "node:path";
import { cachedFolder } from "../../cache/items.ts";
import { errorCode } from "../../errors.ts";
import { hostArchitecture } from "../../lambda/architectures.ts";
import type { Runtime } from "../../lambda/runtimes.ts";
import { hasLibrary, LOADERS, mayHaveLibrary, SYSTEMS } from "../../lambda/systems.ts";
import { sha256 } from "../../system/hash.ts";
import type { Bind } from "../host/namespace.ts";
import { hostCommand, hostLibraries } from "./host-files.ts";
import { createCopier } from "./private-libraries.ts";

// An image is a folder of copies of the host's files, with a list of where they are mounted. It is
// cached, so that a run makes a few mounts and not one for each of hundreds of files.

/** Raise this when what an image holds changes. */
const IMAGE_FORMAT = 1;
/** Installing or upgrading a package changes one of these. */
const SIGNS_OF_CHANGE = ["/etc/ld.so.cache", "/usr/bin"];

interface Extras {
  /** More programs for /usr/bin. */
  programs: string[];
  /** Empty folders, for what will be mounted inside the image. */
  folders: string[];
}

/** The commands and libraries of the runtime's Amazon Linux, as far as the host has them. */
export function systemImage(
  { os }: Runtime,
  { programs, folders }: Extras,
  scratch: string,
): Promise<Bind[]> {
  const { commands, libraries: names } = SYSTEMS[os];
  return image(`system-${os}`, [...commands, ...names, ...folders], programs, scratch, (folder) => {
    const libraries = hostLibraries();
    const isPublic = (name: string): boolean => mayHaveLibrary(os, name);
    const hidden = { folder: join(folder, "_"), mountPoint: "/_" };
    const { copy } = createCopier({ libraries, isPublic, ...hidden });
    // One file may have many names, as `sh` and `bash` do.
    const copies = new Map<string, string>();
    function add(source: string | undefined, path: string): void {
      if (!source) return;
      const earlier = copies.get(realpathSync(source));
      if (earlier) linkSync(earlier, join(folder, path));
      else copy(source, join(folder, path));
      copies.set(realpathSync(source), join(folder, path));
    }

    for (const name of commands) add(hostCommand(name), `usr/bin/${name}`);
    for (const source of programs) add(source, `usr/bin/${basename(source)}`);
    add(hostCommand("ldconfig"), "usr/sbin/ldconfig");
    for (const [name, source] of new Map([...libraries, loaderEntry()]))
      if (isPublic(name)) add(source, `usr/lib64/${name}`);
    writeLoaderCache(folder);

    // glibc loads its character sets from the path that it was built with.
    const gconv = join(dirname(libraries.get("libc.so.6") ?? "/usr/lib64/libc.so.6"), "gconv");
    for (const path of [gconv, ...folders]) mkdirSync(join(folder, path), { recursive: true });
    const paths = ["/usr/bin", "/usr/sbin", "/usr/lib64", "/_", "/etc/ld.so.cache"];
    return [
      ...paths.map((path) => ({ source: join(folder, path), path })),
      ...(existsSync(gconv) ? [{ source: gconv, path: gconv }] : []),
    ];
  });
}

function loaderEntry(): [string, string] {
  const loader = LOADERS[hostArchitecture()];
  return [basename(loader), loader];
}

/** With it, libraries are found also if the function sets LD_LIBRARY_PATH, and by `ldconfig -p`. */
function writeLoaderCache(folder: string): void {
  mkdirSync(join(folder, "etc"));
  writeFileSync(join(folder, "etc/ld.so.conf"), "/usr/lib64\n");
  execFileSync(hostCommand("ldconfig") ?? "ldconfig", ["-X", "-i", "-r", folder], {
    stdio: "pipe",
  });
}

/** Replacements for those of an interpreter's `binaries` that need a library which is out of sight. */
export function interpreterImage(
  runtime: Runtime,
  binaries: readonly Bind[],
  hostSystem: boolean,
  scratch: string,
): Promise<Bind[]> {
  const sources = binaries.map(({ source }) => source);
  return image(runtime.id, [hostSystem, binaries], sources, scratch, (folder) => {
    const { copy, copied, needsPrivate } = createCopier({
      libraries: hostLibraries(),
      isPublic: (name) => hostSystem || mayHaveLibrary(runtime.os, name),
      folder: join(folder, "-"),
      mountPoint: "/-",
    });
    const replaced = binaries.filter(({ source }) => needsPrivate(source));
    for (const { source, path } of replaced) copy(source, join(folder, path));
    // Lambda's own Python has libpython there, and some packages link to it.
    const shown = [...copied].filter(
      ([name]) => hasLibrary(runtime, name) && !mayHaveLibrary(runtime.os, name),
    );
    return [
      ...replaced.map(({ path }) => ({ source: join(folder, path), path })),
      ...shown.map(([name, source]) => ({ source, path: `/var/lang/lib/${name}` })),
      ...(copied.size > 0 ? [{ source: join(folder, "-"), path: "/-" }] : []),
    ];
  });
}

/** It is made again if `settings` differ, or one of `files` has changed. */
async function image(
  name: string,
  settings: unknown,
  files: readonly string[],
  scratch: string,
  fill: (folder: string) => Bind[],
): Promise<Bind[]> {
  const stamps = [...SIGNS_OF_CHANGE, ...files].map((path) => {
    const stats = statSync(path, { throwIfNoEntry: false });
    return [path, stats?.mtimeMs, stats?.size];
  });
  const key = sha256(JSON.stringify([IMAGE_FORMAT, settings, stamps])).slice(0, 12);

  async function produce(parent: string): Promise<string> {
    const folder = join(parent, name);
    mkdirSync(folder, { recursive: true });
    // The folder is about to be moved, so what is inside it is listed by a relative path.
    const binds = fill(folder).map(({ source, path }) => ({
      source: source.startsWith(folder) ? relative(folder, source) : source,
      path,
    }));
    writeFileSync(join(folder, "mounts.json"), JSON.stringify(binds));
    return folder;
  }
  const folder = await cachedFolder(`toolchains/local-${name}-${key}`, produce).catch((error) => {
    // A read-only or full cache makes each run slower, and no worse.
    if (!/^(EROFS|EACCES|EPERM|ENOSPC|ENOENT)$/.test(errorCode(error) ?? "")) throw error;
    return produce(scratch);
  });
  const binds: Bind[] = JSON.parse(readFileSync(join(folder, "mounts.json"), "utf8"));
  return binds.map(({ source, path }) => ({
    source: isAbsolute(source) ? source : join(folder, source),
    path,
  }));
}
