import { groupBy } from "../../group.ts";
import { normalPythonName } from "../../lambda/packages.ts";
import type { Runtime } from "../../lambda/runtimes.ts";
import type { Entry, FileEntry } from "../../zip/entry.ts";
import { searchedFiles } from "../runtimes/search-paths.ts";
import type { Importable } from "./types.ts";

/** Wheels install these by mistake, or for their own tests. */
const NOT_FOR_USERS =
  /^(tests?|testing|docs?|examples?|benchmarks?|scripts|bin|setup|conftest|build)$|__mypyc$/;
/** Importing these packages loads none of their native code. Importing these modules does. */
const NATIVE_PARTS: Record<string, string> = {
  PIL: "PIL.Image",
  lxml: "lxml.etree",
  cryptography: "cryptography.fernet",
  Crypto: "Crypto.Cipher.AES",
  Cryptodome: "Cryptodome.Cipher.AES",
  "google.protobuf": "google.protobuf.empty_pb2",
  pyzbar: "pyzbar.pyzbar",
  wand: "wand.image",
  nacl: "nacl.secret",
  cffi: "_cffi_backend",
};
const MAX_MODULES = 10;

interface Distribution {
  name: string;
  paths: string[];
  requires: string[];
  /** Without those that only an extra needs. */
  alwaysRequires: string[];
}

/**
 * The layer's distributions that were `asked` for, and its loose modules. Without that list, the
 * distributions that no other one needs.
 */
export function pythonPackages(
  entries: readonly Entry[],
  runtime: Runtime,
  asked: readonly string[] | undefined,
): Importable[] {
  const files = searchedFiles(runtime, entries).filter(
    ({ path }) => !path.startsWith("lib/python"),
  );
  const distributions = readDistributions(files);
  const usersOf = (name: string): Distribution[] =>
    distributions.filter((other) => other.name !== name && other.requires.includes(name));
  const isDependency = (name: string): boolean =>
    usersOf(name).some(({ alwaysRequires }) => alwaysRequires.includes(name));
  const wanted = distributions.filter(({ name }) =>
    asked ? asked.includes(name) : !isDependency(name),
  );

  const installed = new Set(distributions.flatMap(({ paths }) => paths.map(topOf)));
  const loose = modulesIn(
    files.map(({ path }) => path).filter((path) => !installed.has(topOf(path))),
  );
  return [
    ...wanted.map((each) => ({
      subject: each.name,
      modules: importNames(each),
      users: usersOf(each.name).flatMap(importNames),
      // What only an extra asks for, the function may bring.
      peers: each.requires
        .filter((name) => !each.alwaysRequires.includes(name))
        .map((name) => name.replaceAll("-", "_")),
      // `pip freeze` lists these too. If one is needed, the package that needs it fails as well.
      // Of several root modules, some may be optional.
      mayBeUnused: isDependency(each.name) || rootModules(each).length > 1,
    })),
    ...loose.filter(isForUsers).map((name) => ({
      subject: name,
      modules: [name],
      // With every .dist-info excluded, what was asked for looks like what came with it.
      mayBeUnused: asked && distributions.length === 0 && !asked.includes(normalPythonName(name)),
    })),
  ];
}

const topOf = (path: string): string => path.split("/", 1)[0] ?? "";
const isForUsers = (name: string): boolean =>
  !name.split(".").some((part) => NOT_FOR_USERS.test(part));

function readDistributions(files: readonly FileEntry[]): Distribution[] {
  const records = files.filter(({ path }) => /^[^/]+\.dist-info\/RECORD$/.test(path));
  return records.map((record) => {
    const metadata = files.find(({ path }) => path === `${topOf(record.path)}/METADATA`);
    const requires = [
      ...(metadata?.read().toString() ?? "").matchAll(/^Requires-Dist: *([\w.-]+)(.*)/gm),
    ];
    const names = (lines: RegExpMatchArray[]): string[] =>
      lines.map(([, name = ""]) => normalPythonName(name));
    return {
      name: normalPythonName(record.path.split("-", 1)[0] ?? ""),
      paths: record
        .read()
        .toString()
        .split(/\r?\n/)
        .map((line) => line.split(",", 1)[0] ?? ""),
      requires: names(requires),
      alwaysRequires: names(requires.filter(([, , rest]) => !rest?.includes("extra"))),
    };
  });
}

/** Of several, the one that is named like the distribution: `pymongo`, and not `bson` too. */
function rootModules({ name, paths }: Distribution): string[] {
  // An old namespace has an __init__.py, so only the name tells: backports.tarfile.
  const nested = name.replaceAll("-", "/");
  if (paths.includes(`${nested}/__init__.py`)) return [name.replaceAll("-", ".")];
  const all = modulesIn(paths).filter(isForUsers);
  const candidates = [
    all.filter((module) => normalPythonName(module) === name),
    all.filter((module) => !/(^|\.)_/.test(module)),
    all,
  ].find(({ length }) => length > 0);
  return (candidates ?? []).slice(0, MAX_MODULES);
}

function importNames(distribution: Distribution): string[] {
  return rootModules(distribution).flatMap((module) =>
    Object.hasOwn(NATIVE_PARTS, module) ? [module, NATIVE_PARTS[module] ?? ""] : module,
  );
}

/** The outermost modules and packages. A namespace, such as `google`, is looked into. */
function modulesIn(paths: readonly string[]): string[] {
  const code = paths.filter((path) =>
    /^([A-Za-z_]\w*\/)*[A-Za-z_]\w*\.(pyc?|((cpython-[\w-]+|abi3)\.)?so)$/.test(path),
  );
  return [...groupBy(code, topOf)].flatMap(([top, inside]) => {
    // A library such as libfoo.so looks like a module.
    if (inside[0] === top)
      return /^lib.*(?<!cpython-[\w-]+|abi3)\.so$/.test(top) ? [] : [top.replace(/\..*/, "")];
    if (top === "__pycache__") return [];
    const below = inside.map((path) => path.slice(top.length + 1));
    if (below.some((path) => path.startsWith("__init__."))) return [top];
    const packages = modulesIn(below.filter((path) => path.includes("/")));
    // With only plain modules in it, it is imported by itself: they may be scripts.
    return packages.length > 0
      ? packages.map((name) => `${top}.${name}`)
      : below.some((path) => path.endsWith(".py"))
        ? [top]
        : [];
  });
}
