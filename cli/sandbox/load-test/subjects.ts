import type { Architecture } from "../../lambda/architectures.ts";
import type { Runtime, RuntimeFamily } from "../../lambda/runtimes.ts";
import type { Layer } from "../../project/layer.ts";
import type { Entry } from "../../zip/entry.ts";
import { nodePackages } from "./node-packages.ts";
import { programsIn } from "./programs.ts";
import { pythonPackages } from "./python-packages.ts";
import type { Importable } from "./types.ts";

/** One zip on one runtime and architecture. */
export interface Suite {
  /** The layers that it needs, and then its own. */
  zips: string[];
  entries: readonly Entry[];
  /** Unset for someone else's zip. */
  layer?: Layer;
  /** The packages that the user asked for, if that is known. */
  asked?: readonly string[];
  /** The variables that the layer needs. */
  env: Record<string, string>;
  runtime: Runtime;
  architecture: Architecture;
}

/** What a zip has that can be loaded. */
export interface Subjects {
  packages: Importable[];
  programs: string[];
  /** What Lambda starts by itself, or by way of a variable. */
  started: string[];
  /** Those that the layer's settings leave out. */
  left: string[];
}

const FINDERS: Partial<Record<RuntimeFamily, typeof nodePackages>> = {
  nodejs: nodePackages,
  python: pythonPackages,
};
const OPTION_VARIABLES: Partial<Record<RuntimeFamily, string>> = {
  nodejs: "NODE_OPTIONS",
  java: "JAVA_TOOL_OPTIONS",
  ruby: "RUBYOPT",
};

export function findSubjects(suite: Suite): Subjects {
  const skip = suite.layer?.test?.skip?.map((name) => name.toLowerCase()) ?? [];
  const left: string[] = [];
  function isKept(subject: string, otherNames: readonly string[] = []): boolean {
    const isSkipped = [subject, ...otherNames].some((name) => skip.includes(name.toLowerCase()));
    if (isSkipped) left.push(subject);
    return !isSkipped;
  }
  const started = startedBy(suite);
  return {
    packages: packagesOf(suite).filter(({ subject, modules }) => isKept(subject, modules)),
    programs: programsIn(suite.entries).filter((path) => !started.includes(path) && isKept(path)),
    started: started.filter((subject) => isKept(subject)),
    left,
  };
}

function packagesOf({ entries, layer, asked, runtime }: Suite): Importable[] {
  const { family } = runtime;
  const found = FINDERS[family]?.(entries, runtime, asked);
  if (!found) return [];
  // In a layer for both languages, a name is for the one that has a package of that name.
  const other = family === "nodejs" ? "python/" : "nodejs/";
  const has = (folder: string, name: string): boolean =>
    entries.some(
      ({ path }) => path.startsWith(folder) && path.includes(`/${name.split(/[./]/)[0]}`),
    );
  const added = (layer?.test?.imports ?? []).filter(
    (name) => has(`${family}/`, name) || !has(other, name),
  );
  return [
    ...found.filter(({ subject }) => !added.includes(subject)),
    ...added.map((name) => ({ subject: name, modules: [name] })),
  ];
}

function startedBy({ entries, env, runtime: { family } }: Suite): string[] {
  const launched =
    family === "provided" ? /^(bootstrap|extensions\/[^/]+)$/ : /^extensions\/[^/]+$/;
  const files = entries.filter(({ path, type }) => type !== "folder" && launched.test(path));
  const wrapper = family !== "provided" && env.AWS_LAMBDA_EXEC_WRAPPER?.replace(/^\/opt\//, "");
  const options = OPTION_VARIABLES[family];
  return [
    ...files.map(({ path }) => path),
    ...(wrapper ? [wrapper] : []),
    ...(options && env[options]?.includes("/opt/") ? [options] : []),
  ];
}
