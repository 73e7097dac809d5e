import { posix } from "node:path";
import { packageOf } from "../lambda/packages.ts";
import { parentsOf } from "../zip/entry.ts";
import { isProgram, textOf } from "./inspect.ts";
import type { View } from "./view.ts";

// A tool is a program in a folder of its own, with its packages and libraries beside or below it.
// PyInstaller makes that layout. The program sets its own search paths when it starts.

/** Lambda searches these itself, so they are not a tool's own. */
const SHARED_FOLDER = /^(bin|lib|extensions|python|nodejs)$/;

/** The folders that directly hold a program. */
export function programFolders({ files }: View): Set<string> {
  return new Set([...files.values()].filter(isProgram).map(({ path }) => posix.dirname(path)));
}

/** Gives the folders, under /opt, in which a binary's tool is taken to make it look for libraries. */
export function toolLibraryFolders(view: View): (path: string) => string[] {
  const programs = programFolders(view);
  const files = [...view.files.values()];
  const libraryFolders = [
    ...new Set(
      files.filter(({ elf }) => elf?.type === "library").map(({ path }) => posix.dirname(path)),
    ),
  ];
  const launchers = files
    .filter(({ path, shebang }) => shebang && !packageOf(path))
    .filter((script) => textOf(script).includes("LD_LIBRARY_PATH"));

  return (path) => {
    if (/^(python|nodejs)\//.test(path)) return [];
    const tool = parentsOf(path).find(
      (folder) =>
        !SHARED_FOLDER.test(folder) && (programs.has(folder) || programs.has(`${folder}/bin`)),
    );
    if (!tool) return [];
    // A program's libraries are loaded before it can set anything, unless a script starts it.
    const isPrepared =
      !isProgram(view.files.get(path)) ||
      launchers.some((script) => script.path.startsWith(`${tool}/`));
    return libraryFolders
      .filter((folder) => isPrepared && `${folder}/`.startsWith(`${tool}/`))
      .map((folder) => `/opt/${folder}`);
  };
}
