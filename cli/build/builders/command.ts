import { existsSync } from "node:fs";
import { mkdir } from "node:fs/promises";
import { join } from "node:path";
import { UserError } from "../../errors.ts";
import { run } from "../../system/run.ts";
import type { Entry } from "../../zip/entry.ts";
import { type BuildContext, CannotTell, type ConfigOf, type Recipe } from "../builder.ts";
import { collect } from "../collect.ts";
import { collectRules, sourcePath } from "../files.ts";
import { digestEntries } from "../fingerprint.ts";

export async function prepare(config: ConfigOf<"command">, context: BuildContext): Promise<Recipe> {
  const { layer, target } = context;
  if (config.inputs) {
    const mounts = config.inputs.map((input, index) => ({
      from: sourcePath(layer, target, input, `build.inputs[${index}]`),
      to: String(index),
    }));
    const digest = (): string =>
      digestEntries(collect(mounts, { projectRoot: layer.projectRoot, isExcluded: () => false }));
    return {
      key: digest(),
      keyAfter: digest,
      writesSources: true,
      toolchain: {},
      make: () => runCommand(config, context),
    };
  }
  // A command may read anything, so only running it shows whether its output has changed.
  if (context.probing) throw new CannotTell();
  const output = await runCommand(config, context);
  return { key: digestEntries(output), toolchain: {}, make: async () => output };
}

async function runCommand(config: ConfigOf<"command">, context: BuildContext): Promise<Entry[]> {
  const { layer, target, scratch } = context;
  const out = join(scratch, "out");
  await mkdir(out);
  const [program = "", ...args] = [config.run].flat();
  await run(program, args, {
    cwd: layer.folder,
    shell: typeof config.run === "string",
    env: { LAYERKIT_OUT: out, LAYERKIT_ARCH: target, LAYERKIT_NAME: layer.name },
    failure: {
      code: "command-failed",
      message: `The build command of ${layer.name} failed for ${target}`,
      fix: 'Mend "build.run", which runs in the layer\'s folder.',
    },
  });
  const entries = existsSync(out) ? collect([{ from: out, to: "" }], collectRules(layer)) : [];
  if (entries.length > 0 || layer.files.length > 0) return entries;
  throw new UserError(
    "command-failed",
    `The build command of ${layer.name} left nothing in $LAYERKIT_OUT.`,
    "Have it write the layer's files to that folder, which becomes /opt.",
  );
}
