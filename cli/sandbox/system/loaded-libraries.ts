import { basename } from "node:path";
import type { Runtime } from "../../lambda/runtimes.ts";
import { hasLibrary, mayHaveLibrary, SYSTEMS } from "../../lambda/systems.ts";
import { isWithin } from "../../system/paths.ts";
import { readProcessFile } from "../host/find-processes.ts";
import { dependenciesOf, hostLibraries, readHostElf } from "./host-files.ts";

/**
 * Without a namespace the host's libraries cannot be hidden, but Linux tells which ones a process has
 * loaded. The function that this returns gives a warning for each that Lambda lacks, once.
 */
export function createLibraryWatch(
  runtime: Runtime,
  ownFolder: string,
): (pids: readonly number[]) => string[] {
  const seen = new Set<string>();
  const isOwn = (path: string): boolean => isWithin(ownFolder, path);
  const isOnLambda = (path: string): boolean => {
    const name = nameOf(path);
    return hasLibrary(runtime, name) || mayHaveLibrary(runtime.os, name);
  };

  function strayLibraries(pid: number): string[] {
    const mapped = readProcessFile(pid, "maps").matchAll(/ r-xp .* (\/.*)$/gm);
    const files = [...new Set([...mapped].map(([, path = ""]) => path))].filter(
      (path) => !isOwn(path) && !path.endsWith("(deleted)"),
    );
    const fresh = files.filter((path) => !seen.has(path));
    for (const path of fresh) seen.add(path);
    const isLibrary = (path: string): boolean =>
      /\/lib[^/]*\.so[\d.]*$/.test(path) && !path.includes("/gconv/");
    const suspects = fresh.filter((path) => isLibrary(path) && !isOnLambda(path));
    if (suspects.length === 0) return [];

    // What the host's own programs and Lambda's libraries link to is not the layer's doing.
    const libraries = hostLibraries();
    const explained = new Set(files.filter((path) => !isLibrary(path) || isOnLambda(path)));
    for (const path of explained)
      for (const needed of dependenciesOf(path, libraries).values()) explained.add(needed);
    const strays = suspects.filter((path) => !explained.has(path));
    // One that another of them needs is not worth a warning of its own.
    const indirect = strays.flatMap((path) => [...dependenciesOf(path, libraries).values()]);
    return strays.filter((path) => !indirect.includes(path));
  }

  return (pids) =>
    pids
      .flatMap(strayLibraries)
      .map(
        (path) =>
          `${nameOf(path)} was loaded from this machine, but ${runtime.id} (${SYSTEMS[runtime.os].name}) does not have it. Ship it in a layer's lib/.`,
      );
}

function nameOf(library: string): string {
  return readHostElf(library)?.soname ?? basename(library);
}
