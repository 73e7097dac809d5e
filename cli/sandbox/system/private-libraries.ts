import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { dependenciesOf, type HostLibraries } from "./host-files.ts";

// The host's curl needs libldap, which Lambda lacks. If libldap were in sight, a layer that needs it
// would work here and fail on Lambda. So such a library is kept private: in a copy of curl, the name
// `libldap.so.2` is overwritten with the path `/_/ldap.so.2`, which has the same length. The library
// gets that name too, so the loader never offers it to anyone who asks for `libldap.so.2`.

export interface Copier {
  /** Whether `source` links to a library that must be private. */
  needsPrivate(source: string): boolean;
  /** Copies a file, with the private libraries that it needs. */
  copy(source: string, destination: string): void;
  /** The private libraries so far: each one's file, by its usual name. */
  copied: ReadonlyMap<string, string>;
}

interface CopierOptions {
  libraries: HostLibraries;
  /** Whether the layer's code may load the host's library of that name. */
  isPublic(name: string): boolean;
  /** Where the private libraries are written. */
  folder: string;
  /** Where that folder will be mounted: a slash and one character. */
  mountPoint: string;
}

export function createCopier({ libraries, isPublic, folder, mountPoint }: CopierOptions): Copier {
  const copied = new Map<string, string>();
  mkdirSync(folder, { recursive: true });

  function privateNeeds(source: string): [name: string, path: string][] {
    // A program may bring its own copy of a library that the system has too, as conda's Python does.
    return [...dependenciesOf(source, libraries)].filter(
      ([name, path]) => name.startsWith("lib") && !(isPublic(name) && libraries.get(name) === path),
    );
  }

  function copy(source: string, destination: string, ownName?: string): void {
    const needs = privateNeeds(source);
    const bytes = readFileSync(source);
    for (const name of [...needs.map(([each]) => each), ...(ownName ? [ownName] : [])]) {
      const text = `\0${name}\0`;
      for (let at = bytes.indexOf(text); at >= 0; at = bytes.indexOf(text, at + 1))
        bytes.write(`${mountPoint}/`, at + 1);
    }
    mkdirSync(dirname(destination), { recursive: true });
    writeFileSync(destination, bytes, { mode: 0o755 });
    for (const [name, path] of needs) {
      if (copied.has(name)) continue;
      const file = join(folder, name.slice("lib".length));
      copied.set(name, file);
      copy(path, file, name);
    }
  }

  return { copied, copy, needsPrivate: (source) => privateNeeds(source).length > 0 };
}
