import { type Finding, finding } from "../../artifact/finding.ts";
import { packageOf } from "../../lambda/packages.ts";
import type { Inspected } from "../inspect.ts";
import { runtimesThatLoad } from "../search-folders.ts";
import { declaredRuntimes, type View } from "../view.ts";

const HEADER_BYTES = 16;
/** The first magic number of each version. From 3.11 on, it is 2900 + 50 × the minor version. */
const EARLY_MAGIC = { "3.10": 3430, "3.9": 3420, "3.8": 3400 };
const RECOMPILED = "Python compiles the source again at every cold start, since /opt is read-only.";
const COMPILE =
  "Leave the .pyc files out, or make them with the runtime's Python: python -m compileall -f --invalidation-mode unchecked-hash";

type Problem = [message: string, fix: string];

/** Finds .pyc files that Python will not use. Each cause is reported once for a package. */
export function* bytecode(view: View): Iterable<Finding> {
  const pythons = declaredRuntimes(view).filter(({ family }) => family === "python");
  for (const file of view.files.values()) {
    if (!/^python\/.*\.pyc$/.test(file.path) || file.format === "damaged") continue;
    const versions = runtimesThatLoad(file.path, pythons).map(({ version }) => version);
    const problem = file.path.includes("/__pycache__/")
      ? checkCached(file, versions, view)
      : checkSourceless(file, versions, view);
    if (problem)
      yield finding("python-bytecode", "warning", packageOf(file.path) ?? "", ...problem);
  }
}

function versionOf(header: Buffer): string | undefined {
  if (header.length < HEADER_BYTES || header.toString("latin1", 2, 4) !== "\r\n") return undefined;
  const magic = header.readUInt16LE(0);
  // Python 2's numbers are far higher.
  if (magic > 20_000) return undefined;
  if (magic >= 3450) return `3.${Math.floor((magic - 2900) / 50)}`;
  return Object.entries(EARLY_MAGIC).find(([, first]) => magic >= first)?.[0];
}

function checkSourceless(
  file: Inspected,
  versions: readonly string[],
  { opt }: View,
): Problem | undefined {
  if (opt.fileAt(file.path.slice(0, -1))) return undefined;
  const version = versionOf(file.read(0, HEADER_BYTES));
  const other = versions.find((each) => each !== version);
  if (!other) return undefined;
  return [
    `It has bytecode without source, for ${version ? `Python ${version}` : "another Python"}. Importing it on python${other} gives "bad magic number".`,
    "Ship the .py files, or compile them with the runtime's Python and declare only that runtime.",
  ];
}

function checkCached(
  file: Inspected,
  versions: readonly string[],
  { files, opt, hasFixedDates }: View,
): Problem | undefined {
  const [, folder, module, minor] =
    /^(.*)\/__pycache__\/([^/.]+)\.cpython-3(\d+)\.pyc$/.exec(file.path) ?? [];
  if (!minor) return undefined;
  const source = `${folder}/${module}.py`;
  if (!opt.fileAt(source)) {
    if (opt.fileAt(`${source}c`)) return undefined;
    return [
      "It has bytecode in __pycache__ whose .py file is gone. Python ignores that, so importing the module fails.",
      "Ship the .py files, or put each .pyc where its source was, with python -m compileall -b. If the module is no longer used, remove its .pyc.",
    ];
  }
  if (versions.length > 0 && !versions.includes(`3.${minor}`)) {
    const isSpare = versions.some((version) =>
      opt.fileAt(`${folder}/__pycache__/${module}.cpython-${version.replace(".", "")}.pyc`),
    );
    if (isSpare) return undefined;
    return [`Its bytecode is for Python 3.${minor}, which is not declared. ${RECOMPILED}`, COMPILE];
  }
  const header = file.read(0, HEADER_BYTES);
  const goesByDate = header.length === HEADER_BYTES && header.readUInt32LE(4) === 0;
  if (!goesByDate) return undefined;
  if (hasFixedDates) {
    const message = `Its bytecode is tied to its source's date, and every file in the zip gets one fixed date. ${RECOMPILED}`;
    return [message, COMPILE];
  }
  const size = files.get(source)?.size;
  if (size === undefined || size === header.readUInt32LE(12)) return undefined;
  return [`Its source has changed since its bytecode was made. ${RECOMPILED}`, COMPILE];
}
