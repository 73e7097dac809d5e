import { chmodSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { plural } from "../format.ts";
import type { Reporter } from "../reporter.ts";
import { displayPath } from "../system/paths.ts";
import type { Entry } from "../zip/entry.ts";

// On Lambda, root owns /opt and /var/task, so only the bits for others count. Here the user who runs
// the code owns the files.

const isReadable = (mode: number, isFolder: boolean): boolean =>
  isFolder ? (mode & 0o005) === 0o005 : Boolean(mode & 0o004);
const octal = (mode: number): string => (mode & 0o777).toString(8).padStart(3, "0");
const andMore = ({ length }: unknown[]): string =>
  length > 1 ? `, nor ${plural(length - 1, "other file")}` : "";

/** The function's files are the user's own, so they are only reported. Windows has no modes. */
export function warnOfUnreadableFunction(folder: string, reporter: Reporter): void {
  if (process.platform === "win32") return;
  const found: { path: string; mode: number }[] = [];
  function visit(parent: string): void {
    for (const entry of readdirSync(parent, { withFileTypes: true })) {
      if (entry.name === ".git" || !(entry.isFile() || entry.isDirectory())) continue;
      const path = join(parent, entry.name);
      const { mode } = statSync(path);
      if (!isReadable(mode, entry.isDirectory())) found.push({ path, mode });
      else if (entry.isDirectory()) visit(path);
    }
  }
  visit(folder);
  const [first] = found;
  if (!first) return;
  reporter.warn(
    `Lambda's user could not read ${displayPath(first.path)} (mode ${octal(first.mode)})${andMore(found)}. Before you zip the function, run: chmod -R o+rX ${displayPath(folder)}`,
  );
}

/** Takes from the owner of each unpacked file what Lambda's user would not have, and says so. */
export function applyLayerModes(
  layers: readonly (readonly Entry[])[],
  opt: string,
  reporter: Reporter,
): void {
  const entries = [...new Map(layers.flat().map((entry) => [entry.path, entry])).values()];
  const unreadable = entries.filter(
    ({ type, mode }) => type !== "link" && !isReadable(mode, type === "folder"),
  );
  for (const { type, path, mode } of process.platform === "win32" ? [] : entries) {
    // A program that Lambda starts itself is judged as it is started, with a better message.
    const isStarted = /^(bootstrap|extensions\/[^/]+)$/.test(path);
    const lacking = (mode >> 6) & ~mode & 0o5;
    // A program that others may run but not read stays as it is, since we read its first bytes.
    if (type === "file" && lacking && !isStarted && !(mode & 0o001))
      chmodSync(join(opt, path), mode & ~(lacking << 6));
  }
  const [first] = unreadable;
  if (!first) return;
  reporter.warn(
    `Lambda's user could not read /opt/${first.path} (mode ${octal(first.mode)})${andMore(unreadable)}. Give files mode 644, and folders and programs 755.`,
  );
}
