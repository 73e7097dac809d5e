import { isBuiltin } from "node:module";
import { posix } from "node:path";
import { type Finding, finding } from "../../artifact/finding.ts";
import { groupBy } from "../../group.ts";
import { packageOf } from "../../lambda/packages.ts";
import { RUNTIMES } from "../../lambda/runtimes.ts";
import { parentsOf } from "../../zip/entry.ts";
import { type Inspected, textOf } from "../inspect.ts";
import { NODE_FOLDER } from "../search-folders.ts";
import type { View } from "../view.ts";

const CODE = /\.([cm]?js|node)$/;
const TYPES = /\.d\.[cm]?ts$/;
/** What a package has even when it was never built. */
const UNBUILT_FILE =
  /(^|\/)(package\.json|tsconfig[^/]*|readme[^/]*|licen[cs]e[^/]*)$|\.[cm]?tsx?$/i;
/** Lambda has the AWS SDK, and no code loads types. */
const NOT_NEEDED = /^@(aws-sdk|types)\//;
const VERSION_FOLDERS = RUNTIMES.filter(({ family }) => family === "nodejs").map(
  ({ version }) => `nodejs/node${version}`,
);

/** From a package.json that anyone may have written. */
type Manifest = Record<string, unknown>;

export function* nodePackages(view: View): Iterable<Finding> {
  const files = [...view.files.values()];
  const packages = groupBy(
    files.filter(({ path }) => NODE_FOLDER.test(path)),
    ({ path }) => packageOf(path) ?? "",
  );
  for (const [folder, own] of packages) {
    const manifest = readManifest(view, folder);
    if (!manifest) continue;
    yield* missingEntry(folder, manifest, own, view);
    yield* missingDependencies(folder, manifest, own, view);
    if (folder.endsWith("/@prisma/client")) yield* prismaClient(folder, view);
  }
  yield* notInstalled(files, view);
}

function readManifest({ files }: View, folder: string): Manifest | undefined {
  const file = files.get(posix.join(folder, "package.json"));
  try {
    return file && Object(JSON.parse(textOf(file).replace(/^\uFEFF/, "")));
  } catch (error) {
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
}

function* missingEntry(
  folder: string,
  manifest: Manifest,
  own: readonly Inspected[],
  { opt }: View,
): Iterable<Finding> {
  const { exports, main } = manifest;
  const has = (path: string): boolean => opt.fileAt(posix.join(folder, path)) !== undefined;
  let entry: string | undefined;
  if (exports) {
    // A package is sound if any part of it can be imported: some have no working root on purpose.
    const targets = exportTargets(exports).filter((path) => !path.endsWith("package.json"));
    if (targets.some((path) => path.includes("*") || path.endsWith("/") || has(path))) return;
    entry = targets.find((path) => CODE.test(path));
  } else if (typeof main === "string" && (CODE.test(main) || !posix.extname(main))) {
    const endings = ["", ".js", ".json", ".node"];
    const candidates = [main, `${main}/index`, "index"];
    if (candidates.some((path) => endings.some((ending) => has(path + ending)))) return;
    // `npm init` writes this one, and packages of types or data often leave it in.
    const isLeftOver =
      /^(\.\/)?index(\.js)?$/.test(main) &&
      !has("index.ts") &&
      (manifest.types || manifest.typings || own.some(({ path }) => isContent(path)));
    const isPlaceholder = isBuiltin(posix.basename(folder));
    if (!isLeftOver && !isPlaceholder) entry = main;
  }
  if (!entry) return;
  yield finding(
    "missing-entry",
    "warning",
    folder,
    `Its package.json points to ${posix.normalize(entry)}, which is not in the layer, so importing it gives "Cannot find module".`,
    'Build the package before the layer, and see that "exclude" does not remove the file.',
  );
}

const isContent = (path: string): boolean => TYPES.test(path) || !UNBUILT_FILE.test(path);

/** The files that `exports` names, for the conditions that Node sets. */
function exportTargets(exports: unknown): string[] {
  const targets: string[] = [];
  const ahead = [exports];
  for (const value of ahead) {
    if (typeof value === "string") targets.push(value);
    else if (typeof value === "object") {
      for (const [key, inner] of Object.entries(value ?? {}))
        if (/^(\.|\d+$|(node|node-addons|import|require|module-sync|default)$)/.test(key))
          ahead.push(inner);
    }
  }
  return targets;
}

function requiredNames({ dependencies, optionalDependencies }: Manifest): string[] {
  return Object.keys(Object(dependencies)).filter(
    (name) =>
      !Object.hasOwn(Object(optionalDependencies), name) &&
      !NOT_NEEDED.test(name) &&
      !isBuiltin(name),
  );
}

/** Whether code in `folder` finds the package, above itself or through NODE_PATH. */
function resolves(name: string, folder: string, { opt }: View): boolean {
  return [folder, ...parentsOf(folder), "", "nodejs", ...VERSION_FOLDERS].some((above) => {
    const path = posix.join(above, "node_modules", name);
    return opt.entries.has(path) || opt.fileAt(`${path}/package.json`);
  });
}

/** Those of `names` that the code imports. Others serve only an install script or a compiler. */
function importedBy(files: readonly Inspected[], names: readonly string[]): string[] {
  if (names.length === 0) return [];
  const imported = new Set<string>();
  for (const file of files) {
    if (!/\.[cm]?js$/.test(file.path)) continue;
    const imports = /\b(?:from|import|require)\s*\(?\s*["'`]((?:@[^/"'`]+\/)?[^/"'`]+)/g;
    for (const [, name = ""] of textOf(file).matchAll(imports)) imported.add(name);
  }
  return names.filter((name) => imported.has(name));
}

function* missingDependencies(
  folder: string,
  manifest: Manifest,
  own: readonly Inspected[],
  view: View,
): Iterable<Finding> {
  const absent = requiredNames(manifest).filter((name) => !resolves(name, folder, view));
  for (const name of importedBy(own, absent)) {
    yield finding(
      "missing-dependency",
      "warning",
      folder,
      `It imports ${name}, which is not in the layer. That gives "Cannot find module".`,
      `Install ${name} in the layer. If another layer has it, check them with --together.`,
    );
  }
}

function* prismaClient(folder: string, { files, opt }: View): Iterable<Finding> {
  const generated = `${folder.slice(0, -"@prisma/client".length)}.prisma/client/index.js`;
  // Up to Prisma 6, its install script leaves a placeholder that throws this.
  if (opt.fileAt(generated) && !textOf(files.get(generated)).includes("did not initialize yet"))
    return;
  yield finding(
    "missing-entry",
    "warning",
    folder,
    "It loads its client from node_modules/.prisma, and none has been generated, so importing @prisma/client fails.",
    'Run `prisma generate` in "build.after". If the function holds its own generated client, ignore this rule for this path.',
  );
}

function* notInstalled(files: readonly Inspected[], view: View): Iterable<Finding> {
  for (const { path } of files) {
    if (!/^(nodejs\/(node\d+\/)?)?package\.json$/.test(path)) continue;
    const folder = posix.dirname(path);
    const names = requiredNames(readManifest(view, folder) ?? {});
    if (names.length === 0 || names.some((name) => resolves(name, folder, view))) continue;
    // A bundle or a compiled program has its dependencies inside it.
    const code = files.filter((file) => CODE.test(file.path) || file.elf);
    if (code.length > 0 && importedBy(code, names).length === 0) continue;
    yield finding(
      "not-installed",
      "warning",
      path,
      `None of its dependencies, such as ${names[0]}, is in the layer, and Lambda installs nothing.`,
      'Run `npm install` in nodejs/ before you zip it, or build the layer with "npm".',
    );
  }
}
