import { sha256 } from "../../system/hash.ts";
import { TOOLCHAINS } from "../../toolchains/catalog.ts";
import { fetchTool, targetPlatform } from "../../toolchains/fetch.ts";
import { refuseOlder } from "../../toolchains/oldest.ts";
import { diskEntry } from "../../zip/disk-entry.ts";
import { bufferEntry } from "../../zip/entry.ts";
import { type BuildContext, type ConfigOf, executablePath, type Recipe } from "../builder.ts";
import { bundleForNode, esbuildVersion } from "../bundle/for-node.ts";
import { withMappedStacks } from "../bundle/stacks.ts";

/** Older versions lack the module hooks and socket options that the SDK uses. */
const OLDEST_VERSION = "2.8.3";
/** The newest syntax that every Deno 2 supports. */
const LIKE_NODE = 22;

/** Deno itself, rather than `deno compile`, whose output cannot import TypeScript at run time. */
export async function prepare(config: ConfigOf<"deno">, context: BuildContext): Promise<Recipe> {
  const { layer } = context;
  const version = config.version ?? layer.toolchains.deno ?? TOOLCHAINS.deno.version;
  refuseOlder("deno", version, OLDEST_VERSION);
  const job = { entries: [config.entry], nodeMajor: LIKE_NODE, toLayerRoot: ".." };
  const { bundles, packages } = await bundleForNode(config, job, context);
  const [code = ""] = bundles.map(withMappedStacks);
  const bundle = `lib/${layer.name}.cjs`;

  async function make(): ReturnType<Recipe["make"]> {
    const request = {
      tool: "deno",
      version,
      platform: targetPlatform(context),
      projectRoot: layer.projectRoot,
    } as const;
    return [
      bufferEntry(executablePath(layer), launcher(bundle, layer.kind === "runtime")),
      bufferEntry(bundle, code),
      diskEntry("bin/deno", await fetchTool(request, context)),
      ...(await packages.make()),
    ];
  }

  return {
    key: [sha256(code), packages.key],
    toolchain: { deno: version, esbuild: esbuildVersion },
    make,
  };
}

function launcher(bundle: string, isRuntime: boolean): string {
  const deno = `"$opt/bin/deno" run --allow-all --no-lock --node-modules-dir=manual --unstable-detect-cjs`;
  const start = isRuntime
    ? `opt=\${0%/*}
config=--no-config
for file in deno.jsonc deno.json; do [ -f "$file" ] && config=--config=$file; done
set -- ${deno} "$config" "$opt/${bundle}"
export LAYERKIT_WRAPPED=1
exec \${AWS_LAMBDA_EXEC_WRAPPER:+"$AWS_LAMBDA_EXEC_WRAPPER"} "$@"`
    : `opt=\${0%/*}/..
unset NODE_OPTIONS
export LAYERKIT_EXTENSION_NAME="\${0##*/}"
exec ${deno} --no-config "$opt/${bundle}" "$@"`;
  return `#!/bin/sh
# Only /tmp can be written to.
export DENO_DIR="\${DENO_DIR:-\${TMPDIR:-/tmp}/deno}" DENO_NO_UPDATE_CHECK=1 NO_COLOR=1
${start}
`;
}
