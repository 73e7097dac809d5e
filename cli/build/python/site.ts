import { groupBy } from "../../group.ts";
import { digestEntries } from "../../zip/digest.ts";
import { bufferEntry, type Entry, type FileEntry } from "../../zip/entry.ts";

/**
 * Files that the installer adds. They contain this machine's paths, or differ between pip and uv.
 */
const INSTALLER_FILE =
  /^\.lock$|(^|\/)__pycache__(\/|$)|^[^/]+\.dist-info\/(INSTALLER|REQUESTED|direct_url\.json|uv_\w+\.json)$/;

const topOf = (path: string): string => path.split("/", 1)[0] ?? "";
const isRecord = (entry: Entry): entry is FileEntry =>
  entry.type === "file" && /^[^/]+\.dist-info\/RECORD$/.test(entry.path);
const pathIn = (line: string): string =>
  /^"((?:[^"]|"")*)"|^[^,]*/.exec(line)?.[0].replace(/^"|"$/g, "") ?? "";

/** The entries of an installed folder, without anything specific to this machine. */
export function cleanSite(entries: readonly Entry[]): Entry[] {
  // A console script starts with the path of the Python that installed it.
  const isScript = (entry: FileEntry): boolean =>
    /^(bin|Scripts)\//.test(entry.path) &&
    (entry.path.endsWith(".exe") || /^#!.*(python|\n'''exec')/.test(entry.read(0, 512).toString()));
  const kept = entries.filter(
    (entry) =>
      entry.type !== "folder" &&
      !INSTALLER_FILE.test(entry.path) &&
      !(entry.type === "file" && isScript(entry)),
  );
  const paths = new Set(kept.map(({ path }) => path));
  return kept.map((entry) => {
    if (!isRecord(entry)) return entry;
    const lines = entry
      .read()
      .toString()
      .split(/\r?\n/)
      .map((line) => line.replace(/^(\.\.\/)+/, ""))
      .filter((line) => paths.has(pathIn(line)));
    return bufferEntry(entry.path, `${lines.sort().join("\n")}\n`);
  });
}

/**
 * Packages that are the same for every Python version go in python/. The others go in each
 * version's own folder.
 */
export function mergeSites(sites: ReadonlyMap<string, readonly Entry[]>): Entry[] {
  const all = [...sites.values()];
  const digests = all.map((entries) => {
    const groups = groupBy(all.length > 1 ? entries : [], ({ path }) => topOf(path));
    return new Map([...groups].map(([top, group]) => [top, digestEntries(group)]));
  });
  const specific = new Set(
    digests.flatMap((own) =>
      [...own]
        .filter(([top, digest]) => digests.some((other) => other.get(top) !== digest))
        .map(([top]) => top),
    ),
  );

  // A distribution's parts find each other by relative paths, as numpy does numpy.libs, so they stay together.
  const distributions = all
    .flat()
    .filter(isRecord)
    .map(
      (record) =>
        new Set(
          record
            .read()
            .toString()
            .trim()
            .split("\n")
            .map((line) => topOf(pathIn(line))),
        ),
    );
  for (const top of specific) {
    for (const parts of distributions)
      if (parts.has(top)) for (const part of parts) specific.add(part);
  }

  return [...sites].flatMap(([version, entries], index) =>
    entries.flatMap((entry) => {
      if (specific.has(topOf(entry.path)))
        return [{ ...entry, path: `python/lib/python${version}/site-packages/${entry.path}` }];
      return index === 0 ? [{ ...entry, path: `python/${entry.path}` }] : [];
    }),
  );
}
