import type { BuildConfig } from "../../project/schema.ts";
import type { BuildContext, ConfigOf, Recipe } from "../builder.ts";

type Builder<Config> = { prepare(config: Config, context: BuildContext): Promise<Recipe> };

const BUILDERS: { [Name in BuildConfig["with"]]: () => Promise<Builder<ConfigOf<Name>>> } = {
  bun: () => import("./bun.ts"),
  "node-sea": () => import("./node-sea.ts"),
  deno: () => import("./deno.ts"),
  script: () => import("./script.ts"),
  npm: () => import("./npm.ts"),
  python: () => import("./python.ts"),
  go: () => import("./go.ts"),
  cargo: () => import("./cargo.ts"),
  command: () => import("./command.ts"),
};

export async function prepareBuilder(context: BuildContext): Promise<Recipe> {
  const config = context.layer.build;
  if (!config) return { key: null, toolchain: {}, make: async () => [] };
  const builder: Builder<BuildConfig> = await BUILDERS[config.with]();
  return builder.prepare(config, context);
}
