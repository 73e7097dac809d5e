import { findRuntime } from "../../lambda/runtimes.ts";
import { sha256 } from "../../system/hash.ts";
import { bufferEntry } from "../../zip/entry.ts";
import { type BuildContext, type ConfigOf, executablePath, type Recipe } from "../builder.ts";
import { bundleForNode, esbuildVersion } from "../bundle/for-node.ts";

export async function prepare(config: ConfigOf<"script">, context: BuildContext): Promise<Recipe> {
  const { layer } = context;
  const oldestNode = Math.min(...layer.runtimes.map((id) => Number(findRuntime(id)?.version)));
  const code = await bundleForNode(config, oldestNode, context);
  // Not in extensions/, where Lambda would try to start it.
  const bundle = `lib/${layer.name}.cjs`;
  return {
    key: sha256(code),
    toolchain: { esbuild: esbuildVersion },
    make: async () => [
      bufferEntry(executablePath(layer), launcher(bundle)),
      bufferEntry(bundle, code),
    ],
  };
}

function launcher(bundle: string): string {
  return `#!/bin/sh
# These options are meant for the function, not for this program.
unset NODE_OPTIONS
export LAYERKIT_EXTENSION_NAME="\${0##*/}"
exec node --enable-source-maps "\${0%/*}/../${bundle}" "$@"
`;
}
