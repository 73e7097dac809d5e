import { posix } from "node:path";
import type { Target } from "../lambda/architectures.ts";
import type { ConfigFile } from "./config-file.ts";
import type { DownloadConfig } from "./schema.ts";

type Invalid = ConfigFile<unknown>["invalid"];

interface PlaceInZip {
  /** A clean path in the zip, or "" for its root. */
  to: string;
  /** `to` ended with a slash, so a file goes into that folder under its own name. */
  intoFolder: boolean;
}

export interface Download extends PlaceInZip {
  target: Target;
  url: string;
  sha256: string;
  extract?: string;
}

/** A layer's `files`, split into local files and downloads. */
export interface Sources {
  files: (PlaceInZip & { from: string })[];
  downloads: Download[];
}

export function sources(
  files: Record<string, string | DownloadConfig>,
  targets: readonly Target[],
  invalid: Invalid,
): Sources {
  const found: Sources = { files: [], downloads: [] };
  for (const [key, source] of Object.entries(files)) {
    const destination = { to: pathInZip(key, invalid), intoFolder: /[\\/]$/.test(key) };
    if (typeof source === "string")
      found.files.push({ ...destination, from: source.replaceAll("\\", "/") });
    else
      found.downloads.push(
        ...targets.map((target) => ({
          ...destination,
          ...downloadFor(target, key, source, invalid),
        })),
      );
  }
  return found;
}

function downloadFor(
  target: Target,
  key: string,
  source: DownloadConfig,
  invalid: Invalid,
): Omit<Download, keyof PlaceInZip> {
  function value(field: keyof DownloadConfig): string {
    const given = source[field];
    const chosen =
      typeof given === "object" ? (target === "any" ? undefined : given[target]) : given;
    if (chosen && !(target === "any" && chosen.includes("{arch}")))
      return chosen.replaceAll("{arch}", target);
    throw invalid(
      ["files", key, field],
      `has nothing for ${target}.`,
      'Add it, or change "architectures".',
    );
  }
  return {
    target,
    url: value("url"),
    sha256: value("sha256").toLowerCase(),
    extract: source.extract && value("extract"),
  };
}

function pathInZip(given: string, invalid: Invalid): string {
  const path = posix.normalize(given.replaceAll("\\", "/"));
  if (/^(\/|\.\.(\/|$)|[A-Za-z]:)/.test(path)) {
    throw invalid(
      ["files", given],
      "is outside the zip.",
      'Give a path below the zip\'s root, which Lambda mounts at /opt: "bin/tool" for /opt/bin/tool.',
    );
  }
  return path.replace(/\/$/, "").replace(/^\.$/, "");
}
