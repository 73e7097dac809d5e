import { posix } from "node:path";
import { findRuntime } from "../../lambda/runtimes.ts";
import type { Layer } from "../../project/layer.ts";
import { sha256 } from "../../system/hash.ts";
import { bufferEntry } from "../../zip/entry.ts";
import { type BuildContext, type ConfigOf, executablePath, type Recipe } from "../builder.ts";
import { bundleForNode, esbuildVersion } from "../bundle/for-node.ts";
import { withMappedStacks } from "../bundle/stacks.ts";

export async function prepare(config: ConfigOf<"script">, context: BuildContext): Promise<Recipe> {
  const { runtimes } = context.layer;
  const oldestNode = Math.min(...runtimes.map((id) => Number(findRuntime(id)?.version)));
  return scriptRecipe(
    withMappedStacks(await bundleForNode(config, oldestNode, context)),
    context.layer,
  );
}

/** A bundle, and a launcher that runs it on whichever `node` is on the PATH. */
export function scriptRecipe(code: string, layer: Layer): Recipe {
  // Not in extensions/, where Lambda would try to start it.
  const bundle = `lib/${layer.name}.cjs`;
  const program = executablePath(layer);
  const script = launcher(posix.relative(posix.dirname(`/${program}`), `/${bundle}`));
  return {
    key: sha256(code),
    toolchain: { esbuild: esbuildVersion },
    make: async () => [bufferEntry(program, script), bufferEntry(bundle, code)],
  };
}

function launcher(bundle: string): string {
  return `#!/bin/sh
# These options are meant for the function, not for this program.
unset NODE_OPTIONS
export LAYERKIT_EXTENSION_NAME="\${0##*/}"
exec node "\${0%/*}/${bundle}" "$@"
`;
}
