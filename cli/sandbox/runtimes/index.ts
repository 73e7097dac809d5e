import { UsageError } from "../../errors.ts";
import type { RuntimeFamily } from "../../lambda/runtimes.ts";
import type { FetchOptions } from "../../toolchains/fetch-options.ts";
import type { Settings } from "../settings.ts";
import type { Interpreter } from "./interpreter.ts";
import { nodeInterpreter } from "./node.ts";
import { pythonInterpreter } from "./python.ts";
import { rubyInterpreter } from "./ruby.ts";

const INTERPRETERS: Partial<
  Record<RuntimeFamily, (settings: Settings, options: FetchOptions) => Promise<Interpreter>>
> = {
  nodejs: nodeInterpreter,
  python: pythonInterpreter,
  ruby: rubyInterpreter,
};

/** The managed runtime's interpreter. A custom runtime has none: it brings a `bootstrap`. */
export async function findInterpreter(
  settings: Settings,
  options: FetchOptions,
): Promise<Interpreter | undefined> {
  const { family, id } = settings.runtime;
  if (family === "provided") return undefined;
  const find = INTERPRETERS[family];
  if (find) return find(settings, options);
  throw new UsageError(
    "unknown-runtime",
    `${id} cannot be run locally.`,
    `Choose a --runtime of these: ${[...Object.keys(INTERPRETERS), "provided"].join(", ")}.`,
  );
}
