// Compiles cli/ and sdk/ to lib/. (dist/ is for zips, as in any layerkit project.)
import { spawnSync } from "node:child_process";
import { chmodSync, rmSync } from "node:fs";
import { build } from "esbuild";

rmSync("lib", { recursive: true, force: true });

// The SDK stays file for file as tsc writes it: stack traces from users' layers point into it.
const tsc = ["node_modules/typescript/bin/tsc", "--project", "tsconfig.build.json"];
if (spawnSync(process.execPath, tsc, { stdio: "inherit" }).status !== 0) process.exit(1);

// The CLI is bundled with its libraries: loading their hundreds of files one by one took longer
// than a build with nothing to do. Those that are native, or large and seldom needed, stay outside.
await build({
  entryPoints: ["cli/main.ts", "cli/build/bundle/bun-driver.ts"],
  outdir: "lib/cli",
  entryNames: "[name]",
  chunkNames: "chunks/[name]-[hash]",
  bundle: true,
  splitting: true,
  format: "esm",
  platform: "node",
  target: "node20",
  mainFields: ["module", "main"],
  external: ["@aws-sdk/*", "esbuild", "postject", "tar", "yaml"],
  // For the CommonJS libraries among them.
  banner: {
    js: 'import { createRequire as __requireFrom } from "node:module"; const require = __requireFrom(import.meta.url);',
  },
  logLevel: "warning",
});
chmodSync("lib/cli/main.js", 0o755);
