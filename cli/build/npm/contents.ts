import { join, posix } from "node:path";
import { tryReadElf } from "../../binary/elf.ts";
import type { Architecture } from "../../lambda/architectures.ts";
import type { Manifest } from "../../package-managers/manifest.ts";
import { parseJsonc } from "../../project/jsonc.ts";
import { decodeText } from "../../project/text-file.ts";
import { relativePosix } from "../../system/paths.ts";
import { collect } from "../../zip/collect.ts";
import type { Entry, FileEntry } from "../../zip/entry.ts";

/** A package's files, with paths from its own folder. */
export interface Contents {
  entries: Entry[];
  manifest: Manifest;
  file(path: string): FileEntry | undefined;
  /** Whether any of its files is a Linux binary for `architecture`. */
  hasBinary(architecture: Architecture): boolean;
}

const OUR_OUTPUT = /-(x86_64|arm64|any)\.(zip|json)$|^published\.json$/;
const SURELY_TEXT = /\.([cm]?[jt]sx?|json|map|md|txt|ya?ml|c|cc|cpp|h|gypi?|css|html)$/;

export function contentsOf(entries: Entry[], label: string): Contents {
  const file = (path: string): FileEntry | undefined =>
    entries.find((entry): entry is FileEntry => entry.path === path && entry.type === "file");
  const json = file("package.json")?.read();
  return {
    entries,
    manifest: json ? Object(parseManifest(decodeText(json, label), label)) : {},
    file,
    hasBinary: (architecture) =>
      entries.some(
        (entry) =>
          entry.type === "file" &&
          !SURELY_TEXT.test(entry.path) &&
          tryReadElf(entry)?.architecture === architecture,
      ),
  };
}

function parseManifest(text: string, label: string): unknown {
  try {
    // Parsed as leniently as npm does, since a published package.json may repeat a key.
    return JSON.parse(text);
  } catch {
    return parseJsonc(text, `The package.json of ${label}`).value;
  }
}

/**
 * Every file of a workspace or `file:` package, including built output, except node_modules and
 * dotfiles.
 */
export function localEntries(folder: string, projectRoot: string): Entry[] {
  // The package may be the project itself. Its compiler and layerkit may then share dist/.
  const dist = relativePosix(folder, join(projectRoot, "dist"));
  const isOurOutput = (path: string): boolean =>
    posix.dirname(path) === dist && OUR_OUTPUT.test(posix.basename(path));
  return collect([{ from: folder, to: "" }], {
    projectRoot,
    isExcluded: (path) => /(^|\/)(node_modules$|\.[^/]*$)/.test(path) || isOurOutput(path),
  }).filter(({ path }) => path !== dist);
}
