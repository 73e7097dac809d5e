import { type Finding, finding } from "../../artifact/finding.ts";
import { type Entry, leavesRoot, parentsOf } from "../../zip/entry.ts";
import type { View } from "../view.ts";

const LITTER = /^(.*?(?:^|\/)(?:__MACOSX|\.DS_Store|Thumbs\.db|\.git))(\/|$)/;
/** Folders that exist on Lambda, so a link into one of them may be valid. */
const ON_LAMBDA = /^\/(bin|dev|etc|lib|lib64|proc|tmp|usr|var\/(lang|runtime|task))(\/|$)/;

export function isLitter(path: string): boolean {
  return LITTER.test(path);
}

export function* names(view: View): Iterable<Finding> {
  const seen = new Map<string, Entry["type"]>();
  const notFolders = new Set(
    view.entries.filter(({ type }) => type !== "folder").map(({ path }) => path),
  );
  for (const entry of view.entries) {
    const { path, type } = entry;
    if (leavesRoot(path)) {
      yield finding(
        "unsafe-path",
        "error",
        path,
        "Its name leads out of the folder that the zip is unpacked in.",
        "Make the zip again, from inside the layer's folder.",
      );
    } else if (path.split("/").some((name) => Buffer.byteLength(name) > 255)) {
      yield finding(
        "unsafe-path",
        "error",
        path,
        "Linux takes 255 bytes in a name at most, so it cannot be unpacked.",
        "Shorten it.",
      );
    } else if (path.includes("\\")) {
      yield finding(
        "backslash",
        "error",
        path,
        "On Linux a backslash separates nothing, so this becomes one oddly named file in /opt.",
        "Zip it with a tool that writes forward slashes; older PowerShell's Compress-Archive does not.",
      );
    }
    const clash =
      seen.has(path) && (type !== "folder" || seen.get(path) !== "folder")
        ? path
        : parentsOf(path).find((parent) => notFolders.has(parent));
    if (clash) {
      yield finding(
        "duplicate",
        "error",
        clash,
        "The zip has two things at this path, and which one Lambda keeps is not defined.",
        "Delete the zip and make it afresh, rather than add to it.",
      );
    }
    seen.set(path, type);
    const litter = LITTER.exec(path)?.[1];
    if (litter)
      yield finding(
        "litter",
        "warning",
        litter,
        "It is of no use on Lambda, and takes up room.",
        "Leave it out of the zip.",
      );
    if (view.files.get(path)?.format === "damaged") {
      yield finding(
        "bad-checksum",
        "error",
        path,
        "Its bytes do not match the zip's checksum, so the layer cannot be unpacked.",
        "Make or fetch the zip again.",
      );
    }
    if (type === "link") yield* checkLink(path, entry.target, view);
  }
}

function* checkLink(path: string, target: string, { opt }: View): Iterable<Finding> {
  const found = opt.follow(path);
  const fix = "Ship what it points at, or replace the link with a copy.";
  if (found === undefined) {
    // Nothing on Lambda runs the commands that npm links into .bin.
    const severity = path.includes("node_modules/.bin/") ? "warning" : "error";
    yield finding(
      "dangling-link",
      severity,
      path,
      `It points at ${target}, which leads to nothing in the layer. Opening it gives "no such file or directory".`,
      fix,
    );
  } else if (typeof found === "string") {
    yield finding(
      "escaping-link",
      ON_LAMBDA.test(found) ? "warning" : "error",
      path,
      `It leads out of the layer to ${found}, and works only if Lambda has that.`,
      fix,
    );
  }
}
