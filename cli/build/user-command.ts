import { run } from "../system/run.ts";
import { CannotTell } from "../toolchains/fetch-options.ts";
import { collect } from "../zip/collect.ts";
import { digestEntries } from "../zip/digest.ts";
import type { Entry } from "../zip/entry.ts";
import type { BuildContext, Recipe } from "./builder.ts";
import { collectRules, sourcePath } from "./files.ts";

/** Runs a command from layer.json: a line for the shell, or a program and its arguments. */
export async function runUserCommand(
  command: string | string[],
  key: string,
  { cwd, out, env }: { cwd: string; out: string; env?: Record<string, string | undefined> },
  { layer, target }: BuildContext,
): Promise<void> {
  const [program = "", ...args] = [command].flat();
  await run(program, args, {
    cwd,
    shell: typeof command === "string",
    env: { ...env, LAYERKIT_OUT: out, LAYERKIT_ARCH: target, LAYERKIT_NAME: layer.name },
    failure: {
      code: "command-failed",
      message: `The command of ${layer.name} failed for ${target}`,
      fix: `Fix "${key}" in its layer.json.`,
    },
  });
}

/**
 * Adds the `inputs` of the user's command to the key of `recipe`, whose `make` runs that command.
 * Without `inputs` the command may read anything, so it always runs.
 */
export async function withUserInputs(
  recipe: Recipe,
  inputs: readonly string[] | undefined,
  context: BuildContext,
): Promise<Recipe> {
  const { layer, target } = context;
  if (inputs) {
    const mounts = inputs.map((input, index) => ({
      from: sourcePath(layer, target, input, `build.inputs[${index}]`),
      to: String(index),
    }));
    const rules = { ...collectRules(layer), isExcluded: () => false };
    const key = (): string => JSON.stringify([recipe.key, digestEntries(collect(mounts, rules))]);
    return { ...recipe, key: key(), keyAfter: key, writesSources: true };
  }
  // The command must run before we can know whether its output has changed.
  if (context.probing) throw new CannotTell();
  const output: Entry[] = await recipe.make();
  return { ...recipe, key: digestEntries(output), make: async () => output };
}
