import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { silentReporter } from "../../cli/reporter.ts";
import { TOOLCHAINS } from "../../cli/toolchains/catalog.ts";
import { fetchTool, hostPlatform } from "../../cli/toolchains/fetch.ts";
import { repoRoot, testEnv } from "./cli.ts";

process.env.LAYERKIT_CACHE_DIR = testEnv.LAYERKIT_CACHE_DIR;

/** The executable of a JavaScript engine, at layerkit's pinned version unless told otherwise. */
export function engine(tool, version = TOOLCHAINS[tool].version, platform = hostPlatform()) {
  return fetchTool({ tool, version, platform, projectRoot: repoRoot }, { reporter: silentReporter });
}

export const sdkModule = (name) => JSON.stringify(pathToFileURL(join(repoRoot, "lib/sdk", `${name}.js`)));
