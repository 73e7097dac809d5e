import { identify } from "../../binary/identify.ts";
import { namesPlatform, runsOn, twinFinder } from "../../binary/platforms.ts";
import { groupBy } from "../../group.ts";
import type { Architecture } from "../../lambda/architectures.ts";
import { packageOf } from "../../lambda/packages.ts";
import type { Entry, FileEntry } from "../../zip/entry.ts";

/**
 * The kinds of file that are never run, each with the text that code would contain if it read them.
 */
const KINDS = [
  { files: /\.d\.[cm]?ts$/, mention: /\.d\.[cm]?ts["'`]/ },
  { files: /\.([cm]?[jt]sx?|css)\.map$/, mention: /\.map["'`]/ },
  { files: /\.(md|markdown)$/i, mention: /\.(md|markdown)["'`]/i },
];
const LEGAL = /(^|\/)[^/]*(licen[cs]e|copying|copyright|notice|patents|third.?party)[^/]*$/i;
const CODE = /\.[cm]?js$/;
const READS_FILES = /\b(read(File|dir)|createReadStream|Bun\.file)/;

/**
 * Finds the files that a layer does not need. Folder names are ignored, since `docs` may hold code.
 */
export function slim(
  entries: readonly Entry[],
  architectures: readonly Architecture[],
  keep: (path: string) => boolean,
): { kept: Entry[]; dropped: Entry[] } {
  const files = entries.filter((entry): entry is FileEntry => entry.type === "file");
  const packages = groupBy(files, ({ path }) => packageOf(path) ?? "");
  // A layer that ships the TypeScript compiler needs `.d.ts` files at run time.
  const compiles = [...packages.keys()].some((folder) =>
    folder.endsWith("node_modules/typescript"),
  );

  const spare = new Set<Entry>(foreignBuilds(files, architectures));
  for (const [folder, own] of packages) {
    const present = KINDS.filter((kind) => own.some(({ path }) => kind.files.test(path)));
    const read = kindsReadBy(own, present);
    const unread = present.filter(
      (kind) =>
        !read.has(kind) &&
        !(compiles && kind === KINDS[0] && /\/(typescript|@types\/[^/]+)$/.test(folder)),
    );
    for (const file of own) {
      if (unread.some((kind) => kind.files.test(file.path)) && !LEGAL.test(file.path))
        spare.add(file);
    }
  }
  const isDropped = (entry: Entry): boolean => spare.has(entry) && !keep(entry.path);
  return { kept: entries.filter((entry) => !isDropped(entry)), dropped: entries.filter(isDropped) };
}

/**
 * The kinds of file that a package's code seems to read: one file both mentions the kind and reads
 * from disk.
 */
function kindsReadBy(
  files: readonly FileEntry[],
  kinds: typeof KINDS,
): Set<(typeof KINDS)[number]> {
  const read = new Set<(typeof KINDS)[number]>();
  if (kinds.length === 0) return read;
  for (const file of files) {
    const source = CODE.test(file.path) ? file.read().toString("latin1") : "";
    if (!READS_FILES.test(source)) continue;
    for (const kind of kinds) if (kind.mention.test(source)) read.add(kind);
  }
  return read;
}

/** Prebuilt binaries for other platforms, in a package that also has one for the target. */
function foreignBuilds(
  files: readonly FileEntry[],
  architectures: readonly Architecture[],
): FileEntry[] {
  const named = files.filter(
    ({ path }) => !/\.([cm]?[jt]s|json|map|md)$/.test(path) && namesPlatform(path),
  );
  const content = { files: new Map(named.map((file) => [file.path, identify(file)])) };
  const hasTwin = twinFinder(content);
  return named.filter(({ path }) => {
    const file = content.files.get(path);
    const isBinary = file && ["elf", "macOS", "Windows"].includes(file.format);
    return (
      isBinary &&
      architectures.every(
        (architecture) => !runsOn(file, architecture) && hasTwin(file, architecture),
      )
    );
  });
}
