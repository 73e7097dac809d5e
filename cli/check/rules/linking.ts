import { posix } from "node:path";
import { type Finding, finding } from "../../artifact/finding.ts";
import type { Elf } from "../../binary/elf.ts";
import { binariesOf, runsOn } from "../../binary/platforms.ts";
import { architecturesOf } from "../../lambda/architectures.ts";
import { knownFix } from "../../lambda/known-fixes.ts";
import { packageOf } from "../../lambda/packages.ts";
import { compareVersions, type Runtime } from "../../lambda/runtimes.ts";
import { hasLibrary, LOADERS, SYSTEMS, UNCONFIRMED_LIBRARY } from "../../lambda/systems.ts";
import { toolLibraryFolders } from "../tools.ts";
import { onRuntimes, type View } from "../view.ts";

/** Only plug-ins need these libraries, and their packages still work if a plug-in fails to load. */
const OPTIONAL_LIBRARY = /^lib(cu[a-z]+|nv\w+|tbb\w*)\.so/;
/** numba tries each of its thread pools in turn. */
const OPTIONAL_MODULE = /\/numba\/np\/ufunc\/\w+pool\./;
/** Symbol versions that are named rather than numbered, and the glibc that brought each. */
const NAMED_VERSIONS: Record<string, string> = {
  GLIBC_ABI_DT_RELR: "GLIBC_2.36",
  GLIBC_ABI_GNU2_TLS: "GLIBC_2.43",
};

interface Binary {
  path: string;
  elf: Elf;
}

/**
 * Resolves each binary's libraries as the dynamic loader would. It starts from the binaries that no
 * other one needs.
 */
export function* linking(view: View): Iterable<Finding> {
  const usable = new Map(
    binariesOf(view).flatMap((file): [string, Binary][] =>
      file.elf && architecturesOf(view).some((architecture) => runsOn(file, architecture))
        ? [[file.path, { path: file.path, elf: file.elf }]]
        : [],
    ),
  );
  const needed = new Set([...usable.values()].flatMap(({ elf }) => elf.needed));
  const isRoot = ({ path, elf }: Binary): boolean =>
    !needed.has(posix.basename(path)) && !needed.has(elf.soname ?? "");
  const reached = new Set<string>();
  const toolFolders = toolLibraryFolders(view);
  for (const binary of [...usable.values()].sort((a, b) => Number(isRoot(b)) - Number(isRoot(a)))) {
    if (!reached.has(binary.path))
      yield* load(binary, view, usable, reached, toolFolders(binary.path));
  }
}

function* load(
  root: Binary,
  view: View,
  usable: ReadonlyMap<string, Binary>,
  reached: Set<string>,
  toolFolders: readonly string[],
): Iterable<Finding> {
  yield* checkLoader(root, view);
  // A library in a package may be optional, or may rely on others being loaded first.
  const isEssential =
    !packageOf(root.path) ||
    (/(\.node|\.(cpython-[\w-]+|abi3)\.so)$/.test(root.path) && !OPTIONAL_MODULE.test(root.path));
  // A program that ships its own loader also ships the matching system libraries.
  const bringsSystem = root.elf.interpreter?.startsWith("/opt/");
  const variable = [...toolFolders, ...(view.env?.LD_LIBRARY_PATH?.split(":") ?? [])];
  const queue = [{ binary: root, inherited: [] as string[] }];
  const loaded = new Map<string, "layer" | "system">();

  for (const { binary, inherited } of queue) {
    reached.add(binary.path);
    const { path, elf } = binary;
    const expand = (folders: string[]): string[] =>
      folders.map((folder) =>
        folder.replace(/\$(ORIGIN|\{ORIGIN\})/g, () => posix.dirname(`/opt/${path}`)),
      );
    // RPATH is searched before the system and is inherited; RUNPATH comes after it, and is not.
    const rpath = [...(elf.runpath.length > 0 ? [] : expand(elf.rpath)), ...inherited];
    const early = [...(elf.runpath.length > 0 ? [] : rpath), ...variable];
    const find = (name: string, folders: string[]): string | undefined =>
      (name.includes("/") ? expand([name]) : folders.map((folder) => `${folder}/${name}`))
        .filter((candidate) => candidate.startsWith("/opt/"))
        .map((candidate) => view.opt.fileAt(candidate.slice(5)))
        .find(Boolean);

    for (const name of elf.needed.filter((library) => !loaded.has(library))) {
      const first = find(name, early);
      const inLayer = first ?? find(name, ["/opt/lib", ...expand(elf.runpath)]);
      const lacking = onRuntimes(view, (runtime) => !hasLibrary(runtime, name), root.path);
      const fromLayer = first ?? (lacking || bringsSystem ? inLayer : undefined);
      loaded.set(name, fromLayer ? "layer" : "system");
      const library = usable.get(fromLayer ?? "");
      if (library) queue.push({ binary: library, inherited: rpath });
      if (lacking && !inLayer) yield missingLibrary(path, name, lacking, isEssential, view);
    }
    if (!bringsSystem)
      yield* checkVersions(binary, root, (name) => loaded.get(name) !== "layer", view);
  }
}

function missingLibrary(
  path: string,
  name: string,
  { severity, runtime }: NonNullable<ReturnType<typeof onRuntimes>>,
  isEssential: boolean,
  { tree }: View,
): Finding {
  const elsewhere = [...tree.entries.keys()].find(
    (other) => other.endsWith(`/${name}`) || other === name,
  );
  const unconfirmed = UNCONFIRMED_LIBRARY.test(name);
  const mayBePreloaded = elsewhere !== undefined && path.startsWith("python/");
  return finding(
    "missing-library",
    isEssential && !unconfirmed && !mayBePreloaded && !OPTIONAL_LIBRARY.test(name)
      ? severity
      : "warning",
    path,
    `It needs ${name}, which ${runtime.id} ${unconfirmed ? "is not known to have" : "does not have"}. Without it, loading fails with "cannot open shared object file".`,
    elsewhere
      ? `Move ${elsewhere} to lib/: the loader does not look where it is now.`
      : (knownFix(path, name) ?? `Ship ${name} in lib/, or link statically.`),
  );
}

function* checkVersions(
  { path, elf }: Binary,
  root: Binary,
  isFromSystem: (library: string) => boolean,
  view: View,
): Iterable<Finding> {
  const newest = new Map<string, string>();
  for (const { library, version } of elf.versionNeeds) {
    const [, family, number] =
      /^(GLIBC|GLIBCXX|CXXABI)_([\d.]+)$/.exec(NAMED_VERSIONS[version] ?? version) ?? [];
    if (!family || !number || !isFromSystem(library)) continue;
    if (compareVersions(number, newest.get(family) ?? "0") > 0) newest.set(family, number);
  }
  for (const [family, number] of newest) {
    const available = ({ os }: Runtime): string => SYSTEMS[os].symbolVersions[family] ?? "0";
    const verdict = onRuntimes(
      view,
      (runtime) => compareVersions(number, available(runtime)) > 0,
      root.path,
    );
    if (!verdict) continue;
    const { name } = SYSTEMS[verdict.runtime.os];
    yield finding(
      "glibc-version",
      verdict.severity,
      path,
      `It needs ${family}_${number}, but ${name} (${verdict.runtime.id}) has ${available(verdict.runtime)}. It fails with "version ${family}_${number} not found".`,
      `Build it on an older system or statically${verdict.runtime.os === "al2" ? ", or declare only runtimes on Amazon Linux 2023" : ""}.`,
    );
  }
}

function* checkLoader(
  { path, elf: { type, interpreter, architecture } }: Binary,
  { opt }: View,
): Iterable<Finding> {
  if (type !== "program" || !interpreter || !architecture) return;
  const usual = LOADERS[architecture];
  if ([usual, `/usr${usual}`, `/lib64/${posix.basename(usual)}`].includes(interpreter)) return;
  if (interpreter.startsWith("/opt/") && opt.fileAt(interpreter.slice(5))) return;
  yield finding(
    "missing-loader",
    "error",
    path,
    `Its loader is ${interpreter}, which Lambda lacks. Running it gives "no such file or directory".`,
    `Link it statically, or run patchelf --set-interpreter ${usual} on it.`,
  );
}
