import { posix } from "node:path";
import { nodeLauncher } from "../../artifact/node-launcher.ts";
import { findRuntime } from "../../lambda/runtimes.ts";
import type { Layer } from "../../project/layer.ts";
import { internalModulePath } from "../../project/names.ts";
import { digestEntries } from "../../zip/digest.ts";
import { bufferEntry, type Entry } from "../../zip/entry.ts";
import { type BuildContext, type ConfigOf, executablePath, type Recipe } from "../builder.ts";
import { bundleForNode, esbuildVersion } from "../bundle/for-node.ts";
import { withMappedStacks } from "../bundle/stacks.ts";

export async function prepare(config: ConfigOf<"script">, context: BuildContext): Promise<Recipe> {
  const { layer } = context;
  const { internal, entry = internal ? undefined : "src/main.ts" } = config;
  const nodeMajor = Math.min(...layer.runtimes.map((id) => Number(findRuntime(id)?.version)));
  const entries = [entry, internal].filter((file) => file !== undefined);
  const job = { entries, nodeMajor, toLayerRoot: ".." };
  const { bundles, packages } = await bundleForNode(config, job, context);
  const files = bundles
    .map(withMappedStacks)
    .flatMap((code, at) => (entry && at === 0 ? launched : preloaded)(code, layer));
  return recipeOf(files, packages);
}

export function recipeOf(entries: Entry[], packages: Pick<Recipe, "key" | "make">): Recipe {
  return {
    key: [digestEntries(entries), packages.key],
    toolchain: { esbuild: esbuildVersion },
    make: async () => [...entries, ...(await packages.make())],
  };
}

/** A bundle, and a launcher that runs it on whichever `node` is on the PATH. */
export function launched(code: string, layer: Layer): Entry[] {
  // Not in extensions/, where Lambda would try to start it.
  const bundle = `lib/${layer.name}.cjs`;
  const program = executablePath(layer);
  const script = nodeLauncher(posix.relative(posix.dirname(`/${program}`), `/${bundle}`));
  return [bufferEntry(program, script), bufferEntry(bundle, code)];
}

/** A bundle, and a module for `--import` that makes the runtime wait until the bundle has run. */
function preloaded(code: string, { name }: Layer): Entry[] {
  const bundle = `${name}-internal.cjs`;
  return [
    bufferEntry(`lib/${bundle}`, code),
    bufferEntry(internalModulePath(name), `import done from "./${bundle}";\nawait done;\n`),
  ];
}
