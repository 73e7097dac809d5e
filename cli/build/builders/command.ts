import { existsSync } from "node:fs";
import { mkdir } from "node:fs/promises";
import { join } from "node:path";
import { UserError } from "../../errors.ts";
import { collect } from "../../zip/collect.ts";
import type { BuildContext, ConfigOf, Recipe } from "../builder.ts";
import { collectRules } from "../files.ts";
import { runUserCommand, withUserInputs } from "../user-command.ts";

export function prepare(config: ConfigOf<"command">, context: BuildContext): Promise<Recipe> {
  const { layer, scratch } = context;

  async function make(): ReturnType<Recipe["make"]> {
    const out = join(scratch, "out");
    await mkdir(out);
    await runUserCommand(config.run, "build.run", { cwd: layer.folder, out }, context);
    const entries = existsSync(out) ? collect([{ from: out, to: "" }], collectRules(layer)) : [];
    if (entries.length > 0 || layer.files.length > 0) return entries;
    throw new UserError(
      "command-failed",
      `The build command of ${layer.name} left nothing in $LAYERKIT_OUT.`,
      "Have it write the layer's files to that folder, which becomes /opt.",
    );
  }

  return withUserInputs({ key: null, toolchain: {}, make }, config.inputs, context);
}
