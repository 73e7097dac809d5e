import type { Claims } from "../artifact/claims.ts";
import type { Severity } from "../artifact/finding.ts";
import { findRuntime, RUNTIMES, type Runtime } from "../lambda/runtimes.ts";
import type { Entry } from "../zip/entry.ts";
import type { Tree } from "../zip/tree.ts";
import type { Inspected } from "./inspect.ts";
import { runtimesThatLoad } from "./search-folders.ts";

/** The input of every rule. */
export interface View extends Claims {
  /** As stored: in a zip, names may repeat or be unsafe. */
  entries: readonly Entry[];
  files: ReadonlyMap<string, Inspected>;
  tree: Tree;
  /** This layer merged with the others that it is checked with. */
  opt: Tree;
}

export function declaredRuntimes({ runtimes }: Claims): Runtime[] {
  return runtimes.flatMap((id) => findRuntime(id) ?? []);
}

/**
 * The severity of a problem on the runtimes where `fails` is true, and one such runtime. It is an
 * error on a declared runtime. If none is declared, it is an error only if every runtime fails.
 * With a `path`, runtimes that would not load that file are left out.
 */
export function onRuntimes(
  claims: Claims,
  fails: (runtime: Runtime) => boolean,
  path = "",
): { severity: Severity; runtime: Runtime } | undefined {
  const declared = declaredRuntimes(claims);
  const considered = declared.length > 0 ? declared : RUNTIMES;
  const runtime = runtimesThatLoad(path, considered).find(fails);
  return (
    runtime && {
      severity: declared.length > 0 || considered.every(fails) ? "error" : "warning",
      runtime,
    }
  );
}

/** The files that Lambda itself starts: `bootstrap`, extensions and the layer's wrapper. */
export function launchedPaths({ tree, env }: View): string[] {
  const wrapper = /^\/opt\/(.+)/.exec(env?.AWS_LAMBDA_EXEC_WRAPPER ?? "")?.[1];
  return [...tree.entries.values()]
    .filter(
      ({ path, type }) =>
        type !== "folder" && (path === wrapper || path === "bootstrap" || isExtension(path)),
    )
    .map(({ path }) => path);
}

export function isExtension(path: string): boolean {
  return /^extensions\/[^/]+$/.test(path);
}

export function fileBehind({ files, tree }: View, path: string): Inspected | undefined {
  return files.get(tree.fileAt(path) ?? "");
}
