import { createReadStream } from "node:fs";
import { posix } from "node:path";
import { Readable } from "node:stream";
import { errorMessage, UserError } from "../../errors.ts";
import { formatBytes } from "../../format.ts";
import { LIMITS } from "../../lambda/limits.ts";
import { diskEntry } from "../../zip/disk-entry.ts";
import { bufferEntry, type Entry, folderEntry, leavesRoot, linkEntry } from "../../zip/entry.ts";
import { readZip } from "../../zip/read.ts";

/** The file or folder at `inside` in a zip or tar archive, placed at `to`. Nothing touches the disk. */
export async function extract(
  archive: string,
  label: string,
  inside: string,
  to: string,
): Promise<Entry[]> {
  const wanted = tidy(inside);
  const seen = new Set<string>();
  function placeOf(stored: string): string | undefined {
    if (leavesRoot(stored)) throw new Error(`${JSON.stringify(stored)} leads out of it`);
    const path = tidy(stored);
    seen.add(path.split("/", 2).join("/"));
    if (path === wanted) return to;
    return wanted === "" || path.startsWith(`${wanted}/`)
      ? posix.join(to, path.slice(wanted.length).replace(/^\//, ""))
      : undefined;
  }

  let entries: Entry[];
  try {
    const magic = diskEntry("", archive).read(0, 6).toString("hex");
    entries = magic.startsWith("504b")
      ? (await readZip(archive)).flatMap((entry) =>
          [placeOf(entry.path) ?? []].flat().map((path) => ({ ...entry, path })),
        )
      : await readTar(archive, magic === "fd377a585a00", placeOf);
  } catch (error) {
    throw new UserError(
      "bad-archive",
      `${label} cannot be unpacked: ${errorMessage(error)}`,
      "It must be a zip, or a tar file, plain or compressed with gzip or xz.",
    );
  }
  if (entries.length > 0)
    return entries.flatMap((entry) =>
      entry.path !== ""
        ? [entry]
        : entry.type === "folder"
          ? []
          : [{ ...entry, path: posix.basename(wanted) }],
    );
  throw new UserError(
    "bad-archive",
    `${label} holds no ${inside}.`,
    `Set "extract" to one of: ${[...seen].filter(Boolean).slice(0, 12).join(", ")}.`,
  );
}

function tidy(path: string): string {
  return posix.normalize(path).replace(/^\.\/?$|\/$/, "");
}

async function readTar(
  archive: string,
  isXz: boolean,
  placeOf: (stored: string) => string | undefined,
): Promise<Entry[]> {
  const [{ Parser }, { default: xz }] = await Promise.all([import("tar"), import("xz-decompress")]);
  const raw = createReadStream(archive);
  const source = isXz
    ? Readable.fromWeb(new xz.XzReadableStream(Readable.toWeb(raw) as ReadableStream))
    : raw;
  const entries = new Map<string, Entry>();
  let bytes = 0;

  await new Promise((resolve, reject) => {
    const parser = new Parser({ strict: true }).on("end", resolve).on("error", reject);
    parser.on("entry", (item) => {
      try {
        const path = placeOf(item.path);
        bytes += path === undefined ? 0 : item.size;
        if (bytes >= LIMITS.unzippedBytes)
          throw new Error(`the part to extract is over ${formatBytes(LIMITS.unzippedBytes)}`);
        if (path === undefined) return void item.resume();
        const chunks: Buffer[] = [];
        item
          .on("data", (chunk: Buffer) => chunks.push(chunk))
          .on("end", () => {
            // A hard link is another name for an earlier file.
            const original =
              item.type === "Link" ? entries.get(placeOf(item.linkpath ?? "") ?? "\0") : undefined;
            if (item.type === "Directory") entries.set(path, folderEntry(path));
            else if (item.type === "SymbolicLink")
              entries.set(path, linkEntry(path, item.linkpath ?? ""));
            else if (item.type !== "Link")
              entries.set(path, bufferEntry(path, Buffer.concat(chunks), item.mode));
            else if (original) entries.set(path, { ...original, path });
            else reject(new Error(`${item.path} is a hard link to a file that is not extracted`));
          });
      } catch (error) {
        source.destroy();
        reject(error);
      }
    });
    source
      .on("error", reject)
      .on("data", (chunk: Buffer) => parser.write(chunk))
      .on("end", () => parser.end());
  });
  return [...entries.values()];
}
