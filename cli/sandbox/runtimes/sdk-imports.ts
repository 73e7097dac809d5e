import { readFileSync } from "node:fs";
import { join } from "node:path";
import { glob } from "tinyglobby";
import type { Entry } from "../../zip/entry.ts";
import type { Settings } from "../settings.ts";

/** How one language's files are told apart, and how they name what they import. */
interface Language {
  endings: string[];
  /** The installed package that a path belongs to, if any. */
  packageOf(path: string): string | undefined;
  /** Its first group that matches is the package's name. */
  imports: RegExp;
  /** The packages that Lambda has. */
  preinstalled: RegExp;
}

const LANGUAGES: Record<string, Language> = {
  nodejs: {
    endings: ["js", "mjs", "cjs"],
    packageOf: (path) => /^(?:.*\/)?node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(path)?.[1],
    // Bundlers rename `require`, so any call with just a client's name counts. A bundled SDK's own
    // advice, which is written as [require("name");], does not.
    imports:
      /(?:\((?=.@aws-sdk\/(?:client|lib)-[\w-]+.\))|(?:from|import|require\d*)[\s(]*)["'`]((?:@[\w.-]+\/)?\w[\w.-]*)["'`/](?!\)?;\])/g,
    // Those that end in -crt are native, and have to be brought along.
    preinstalled: /^@aws-sdk\/.*(?<!-crt)$/,
  },
  python: {
    endings: ["py"],
    packageOf: (path) => /^(?:.*\/site-packages|\/opt\/python)\/(\w+)/.exec(path)?.[1],
    imports: /\b(?:from|import)[ \t]+(\w+)|import\w*\(\s*["'](\w+)|, *(boto3|botocore)\b/g,
    preinstalled: /^(boto3|botocore|s3transfer|jmespath|dateutil|urllib3|six)$/,
  },
};

interface CodeFile {
  /** As on Lambda. */
  path: string;
  read(): Buffer | string;
}

/**
 * The packages of Lambda's own that the code may import, and does not bring itself. An installed
 * package is read only if other code names it, so one that is never used costs nothing.
 */
export async function preinstalledImports(
  settings: Settings,
  layers: readonly Entry[],
): Promise<string[]> {
  const language = LANGUAGES[settings.runtime.family];
  if (!language) return [];
  const { endings, packageOf, imports, preinstalled } = language;
  const files = [...(await functionCode(settings, endings)), ...layerCode(layers, endings)];
  const packages = new Map<string | undefined, CodeFile[]>();
  for (const file of files) {
    const name = packageOf(file.path);
    packages
      .set(name, packages.get(name) ?? [])
      .get(name)
      ?.push(file);
  }

  /** Python finds the function's packages from anywhere; Node only from the function's files. */
  const isBrought = (name: string, importer: string): boolean =>
    settings.runtime.family === "python"
      ? files.some(
          ({ path }) => path === `/var/task/${name}/__init__.py` || path === `/var/task/${name}.py`,
        ) || packages.has(name)
      : (packages.get(name) ?? []).some(
          ({ path }) => path.startsWith("/opt/") || importer.startsWith("/var/task/"),
        );

  // The handler, and options such as `--require`, can name a package too.
  const named = [settings.handler, ...Object.values(settings.env)].join(" ");
  const reached = new Set([undefined, ...(named.match(/(@[\w-]+\/)?[\w-]+/g) ?? [])]);
  const wanted = new Set<string>();
  // A Set's loop also visits what is added during it.
  for (const current of reached) {
    for (const file of packages.get(current) ?? []) {
      const found = [...file.read().toString().matchAll(imports)];
      for (const name of new Set(found.map((match) => match.slice(1).find(Boolean) ?? ""))) {
        if (!preinstalled.test(name)) reached.add(name);
        else if (!wanted.has(name) && !isBrought(name, file.path)) wanted.add(name);
      }
    }
  }
  return [...wanted].sort();
}

export function isPreinstalled({ runtime }: Pick<Settings, "runtime">, name: string): boolean {
  return LANGUAGES[runtime.family]?.preinstalled.test(name) ?? false;
}

async function functionCode(
  { functionFolder, bundle }: Settings,
  endings: readonly string[],
): Promise<CodeFile[]> {
  if (bundle) return [{ path: `/var/task/${bundle.path}`, read: () => bundle.code }];
  const paths = await glob(
    endings.map((ending) => `**/*.${ending}`),
    {
      cwd: functionFolder,
      dot: true,
      followSymbolicLinks: false,
      ignore: ["**/.git", "**/site-packages"],
    },
  );
  return paths.map((path) => ({
    path: `/var/task/${path}`,
    read: () => readIfAllowed(join(functionFolder, path)),
  }));
}

function readIfAllowed(file: string): Buffer | string {
  try {
    return readFileSync(file);
  } catch {
    // The runtime reports it, if it needs the file.
    return "";
  }
}

const MAX_SCRIPT_BYTES = 1 << 20;

function layerCode(layers: readonly Entry[], endings: readonly string[]): CodeFile[] {
  return layers.flatMap((entry) => {
    if (entry.type !== "file") return [];
    const ending = /\.([^./]+)$/.exec(entry.path)?.[1];
    // Extensions and wrappers are often scripts with no ending. A large file is a compiled program.
    const isCode = ending ? endings.includes(ending) : entry.size < MAX_SCRIPT_BYTES;
    return isCode ? [{ path: `/opt/${entry.path}`, read: () => entry.read() }] : [];
  });
}
