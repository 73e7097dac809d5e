import { UsageError } from "../../errors.ts";
import type { RuntimeFamily } from "../../lambda/runtimes.ts";
import type { FetchOptions } from "../../toolchains/fetch-options.ts";
import type { Entry } from "../../zip/entry.ts";
import type { Settings } from "../settings.ts";
import { errorExplainer } from "./explain.ts";
import type { Interpreter } from "./interpreter.ts";
import { nodeInterpreter } from "./node.ts";
import { pythonInterpreter } from "./python.ts";
import { rubyInterpreter } from "./ruby.ts";
import { sayOnce } from "./say-once.ts";
import { preinstalledImports } from "./sdk-imports.ts";
import { layerPackages, lostPackagesWarning } from "./search-paths.ts";

type Finder = (
  settings: Settings,
  /** The packages of Lambda's own that the code may need. */
  sdkImports: readonly string[],
  options: FetchOptions,
) => Promise<Interpreter>;

const INTERPRETERS: Partial<Record<RuntimeFamily, Finder>> = {
  nodejs: nodeInterpreter,
  python: pythonInterpreter,
  ruby: rubyInterpreter,
};

/** The managed runtime's interpreter. A custom runtime has none: it brings a `bootstrap`. */
export async function findInterpreter(
  settings: Settings,
  layers: readonly Entry[],
  options: FetchOptions,
): Promise<Interpreter | undefined> {
  const { family, id } = settings.runtime;
  if (family === "provided") return undefined;
  const find = INTERPRETERS[family];
  if (!find) {
    throw new UsageError(
      "unknown-runtime",
      `${id} cannot be run locally.`,
      `Choose a --runtime of these: ${[...Object.keys(INTERPRETERS), "provided"].join(", ")}.`,
    );
  }
  const packages = layerPackages(settings.runtime, layers);
  const warning = lostPackagesWarning(settings, packages);
  if (warning) sayOnce(options.reporter, "warn", warning);
  const interpreter = await find(settings, await preinstalledImports(settings, layers), options);
  return { ...interpreter, explain: errorExplainer(settings, packages) };
}
