import { chmodSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { buffer } from "node:stream/consumers";
import { promisify } from "node:util";
import yauzl from "yauzl";

/** A zip's entries by name, as read by yauzl: `{ mode, content }`, or `{ link }`. */
export async function zipContents(file) {
  const zip = await promisify(yauzl.open)(file, { lazyEntries: true });
  const contents = new Map();
  await new Promise((resolve, reject) => {
    zip.on("end", resolve).on("error", reject);
    zip.on("entry", async (entry) => {
      const content = await buffer(await promisify(zip.openReadStream.bind(zip))(entry));
      const mode = entry.externalFileAttributes >>> 16;
      const isLink = (mode & 0o170000) === 0o120000;
      contents.set(entry.fileName, isLink ? { link: content.toString() } : { mode: mode & 0o7777, content });
      zip.readEntry();
    });
    zip.readEntry();
  });
  return contents;
}

/** One line for each entry, such as `755 bin/tool` or `lib/a -> b`. */
export async function zipListing(file) {
  return [...(await zipContents(file))].map(([name, { mode, link }]) =>
    link ? `${name} -> ${link}` : `${mode.toString(8)} ${name}`,
  );
}

export async function unzip(file, folder) {
  for (const [name, { mode, content, link }] of await zipContents(file)) {
    const path = join(folder, name);
    mkdirSync(name.endsWith("/") ? path : dirname(path), { recursive: true });
    if (link) symlinkSync(link, path);
    else if (!name.endsWith("/")) writeFileSync(path, content);
    if (!link) chmodSync(path, mode);
  }
  return folder;
}
