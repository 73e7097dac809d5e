import { posix } from "node:path";
import { nodeLauncher } from "../../artifact/node-launcher.ts";
import { findRuntime } from "../../lambda/runtimes.ts";
import type { Layer } from "../../project/layer.ts";
import { internalModulePath } from "../../project/names.ts";
import { digestEntries } from "../../zip/digest.ts";
import { bufferEntry, type Entry } from "../../zip/entry.ts";
import { type BuildContext, type ConfigOf, executablePath, type Recipe } from "../builder.ts";
import { type Bundle, bundleForNode, esbuildVersion } from "../bundle/for-node.ts";
import { withMappedStacks } from "../bundle/stacks.ts";

export async function prepare(config: ConfigOf<"script">, context: BuildContext): Promise<Recipe> {
  const { layer } = context;
  const { internal, entry = internal ? undefined : "src/main.ts" } = config;
  const oldestNode = Math.min(...layer.runtimes.map((id) => Number(findRuntime(id)?.version)));
  const bundle = (file: string): Promise<Bundle> =>
    bundleForNode({ ...config, entry: file }, oldestNode, context);
  return recipeOf([
    ...(entry ? launched(withMappedStacks(await bundle(entry)), layer) : []),
    ...(internal ? preloaded(withMappedStacks(await bundle(internal)), layer) : []),
  ]);
}

export function recipeOf(entries: Entry[]): Recipe {
  return {
    key: digestEntries(entries),
    toolchain: { esbuild: esbuildVersion },
    make: async () => entries,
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
