import { posix } from "node:path";
import { diskEntry } from "../../zip/disk-entry.ts";
import { type Entry, READABLE } from "../../zip/entry.ts";
import type { BuildContext } from "../builder.ts";
import { withoutExcluded } from "../files.ts";
import { extract } from "./archive.ts";
import { download } from "./download.ts";

/** What the layer's `files` fetch from URLs. */
export async function remoteFiles(context: BuildContext): Promise<Entry[]> {
  const { layer, target } = context;
  const fetched = await Promise.all(
    layer.downloads
      .filter((item) => item.target === target)
      .map(async ({ url, sha256, extract: inside, to, intoFolder }): Promise<Entry[]> => {
        const file = await download(url, sha256, context);
        const name = posix.basename(new URL(url).pathname);
        if (inside === undefined)
          return [
            { ...diskEntry(intoFolder || !to ? posix.join(to, name) : to, file), mode: READABLE },
          ];
        const entries = await extract(file, name, inside, to);
        const [only] = entries;
        return intoFolder && only?.type === "file" && only.path === to
          ? [{ ...only, path: posix.join(to, posix.basename(inside)) }]
          : entries;
      }),
  );
  return withoutExcluded(fetched.flat(), layer);
}
