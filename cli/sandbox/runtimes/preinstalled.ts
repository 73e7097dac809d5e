import { mkdir, rename, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { cachedTree } from "../../cache/items.ts";
import { type CacheKey, cachePath } from "../../cache/kinds.ts";
import { errorMessage, UserError } from "../../errors.ts";
import { runNpm } from "../../package-managers/npm-client.ts";
import { findProjectRoot } from "../../project/project.ts";
import { findOnPath } from "../../system/find-program.ts";
import { sha256 } from "../../system/hash.ts";
import type { Python } from "../../system/python.ts";
import { run } from "../../system/run.ts";
import type { FetchOptions } from "../../toolchains/fetch-options.ts";
import type { Settings } from "../settings.ts";
import { sayOnce } from "./say-once.ts";

/** Later releases may need Node 22. */
const SDK_VERSIONS = "3.0.0 - 3.1194.0";
const NO_SUCH_PACKAGE = /(?:404 .*?'|No matching version found for )(@aws-sdk\/[\w-]+)@/;
const FIX = "Check the network and the registry's address.";

/** A folder for /var/runtime/node_modules with these packages of the SDK. Lambda has hundreds. */
export async function fetchAwsSdk(
  names: readonly string[],
  { functionFolder }: Settings,
  options: FetchOptions,
): Promise<string | undefined> {
  const key = `npm/aws-sdk-${sha256([SDK_VERSIONS, ...names].join()).slice(0, 32)}` as const;
  const configFolders = [findProjectRoot(functionFolder) ?? functionFolder, functionFolder];
  const failure = { code: "dependencies", message: "npm failed", fix: FIX };

  async function install(folder: string, wanted: readonly string[]): Promise<void> {
    const dependencies = Object.fromEntries(wanted.map((name) => [name, SDK_VERSIONS]));
    await writeFile(join(folder, "package.json"), JSON.stringify({ dependencies }));
    await runNpm(["install"], folder, { configFolders }, failure).catch((error) => {
      // A misspelt name is missing on Lambda too, and must not cost the function the others.
      const unknown = NO_SUCH_PACKAGE.exec(errorMessage(error))?.[1] ?? "";
      if (!wanted.includes(unknown) || wanted.length === 1) throw error;
      return install(
        folder,
        wanted.filter((name) => name !== unknown),
      );
    });
  }

  const tree = await fetchOrWarn("the AWS SDK", key, options, async (folder) => {
    await install(folder, names);
    // As on Lambda, the SDK's own dependencies are out of the function's reach.
    const [installed, tree] = [join(folder, "node_modules"), join(folder, "tree")];
    const scope = join(tree, "node_modules", "@aws-sdk");
    await mkdir(join(tree, "node_modules"), { recursive: true });
    await rename(join(installed, "@aws-sdk"), scope);
    await rename(installed, join(scope, "node_modules"));
    return tree;
  });
  return tree && join(tree, "node_modules");
}

/** A folder for Python's site-packages, with boto3 and what it depends on. */
export function fetchBoto3(python: Python, options: FetchOptions): Promise<string | undefined> {
  return fetchOrWarn("boto3", `python/boto3-${python.version}`, options, async (folder) => {
    const tree = join(folder, "tree");
    const uv = findOnPath("uv");
    // With bytecode, as on Lambda: nothing can be written there later.
    const args = uv
      ? ["pip", "install", `--python=${python.executable}`, "--compile-bytecode"]
      : ["-m", "pip", "install", "--compile", "--retries=1", "--disable-pip-version-check"];
    await run(
      uv ?? python.executable,
      [...args, `--target=${tree}`, "--only-binary=:all:", "--quiet", "boto3"],
      {
        cwd: folder,
        env: { UV_PYTHON_DOWNLOADS: "never", PIP_REQUIRE_VIRTUALENV: "false", PIP_USER: "false" },
        failure: { code: "dependencies", message: `${uv ? "uv" : "pip"} failed`, fix: FIX },
      },
    );
    return tree;
  });
}

/** The code may never reach its import, so a failure to fetch does not stop the run. */
async function fetchOrWarn(
  title: string,
  key: CacheKey,
  { reporter, offline }: FetchOptions,
  install: (folder: string) => Promise<string>,
): Promise<string | undefined> {
  try {
    await cachedTree(key, (folder) => {
      if (offline)
        throw new UserError("offline", "It is not cached.", "Run once without --offline.");
      return reporter.step(`Fetching ${title}`, () => install(folder));
    });
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    const problem = `Lambda includes ${title}, but this run is without it.`;
    sayOnce(reporter, "warn", `${problem} ${error.message}\n${error.fix}`);
    return undefined;
  }
  const note = `Lambda includes ${title}, so this run does too. Its version there may differ.`;
  sayOnce(reporter, "note", note);
  return join(cachePath(key), "tree");
}
