// Compiles cli/ and sdk/ to lib/. (dist/ is for zips, as in any layerkit project.)

import { spawnSync } from "node:child_process";
import { chmodSync, copyFileSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { relative, resolve } from "node:path";
import { build } from "esbuild";
import { licensesOf } from "./licenses.js";
import { signalExitListensFirst } from "./signal-exit-plugin.js";

rmSync("lib", { recursive: true, force: true });

function tsc(...args) {
  const { status } = spawnSync(process.execPath, ["node_modules/typescript/bin/tsc", ...args], {
    stdio: "inherit",
  });
  if (status !== 0) process.exit(1);
}

// The SDK stays file for file as tsc writes it: stack traces from users' layers point into it.
tsc("--project", "scripts/tsconfig.sdk.json");
tsc("--project", "scripts/tsconfig.types.json");

// esbuild makes a chunk for each set of lazy modules that share some code, and a build with nothing
// to do would spend a third of its time opening 45 of them. If every lazy module also imports what
// such a build needs, all of that lands in one chunk.
const CORE = ["./cli/commands/build.ts", "./cli/build/builders/bun.ts"];
const oneCoreChunk = {
  name: "one-core-chunk",
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^\..*\.ts$/ }, ({ kind, path, resolveDir }) =>
      kind === "dynamic-import"
        ? {
            namespace: "lazy",
            path: `./${relative(".", resolve(resolveDir, path)).replaceAll("\\", "/")}`,
          }
        : undefined,
    );
    onLoad({ filter: /./, namespace: "lazy" }, ({ path }) => ({
      contents: `${CORE.map((file) => `import "${file}";`).join("")} export * from "${path}";`,
      resolveDir: ".",
    }));
  },
};

// The CLI is bundled with its libraries: loading their hundreds of files one by one took longer
// than a build with nothing to do. So those libraries are devDependencies, and users install only
// the `dependencies`: the ones that are native, or large and seldom needed.
const { dependencies, peerDependencies } = JSON.parse(readFileSync("package.json", "utf8"));
const { metafile } = await build({
  metafile: true,
  entryPoints: [
    "cli/main.ts",
    "cli/index.ts",
    "cli/testing.ts",
    "cli/cdk.ts",
    "cli/build/bundle/bun-driver.ts",
    "cli/sandbox/load-test/worker.ts",
  ],
  outdir: "lib/cli",
  entryNames: "[name]",
  chunkNames: "chunks/[name]-[hash]",
  bundle: true,
  splitting: true,
  format: "esm",
  platform: "node",
  target: "node20",
  mainFields: ["module", "main"],
  plugins: [oneCoreChunk, signalExitListensFirst],
  external: Object.keys({ ...dependencies, ...peerDependencies }),
  // For the CommonJS libraries among them.
  banner: {
    js: 'import { createRequire as __requireFrom } from "node:module"; const require = __requireFrom(import.meta.url);',
  },
  logLevel: "warning",
});

writeFileSync("lib/THIRD-PARTY-LICENSES.txt", licensesOf(Object.keys(metafile.inputs)));

// One file, since it is all that the sandbox puts in /var/runtime.
await build({
  entryPoints: ["cli/sandbox/runtimes/node-client/main.ts"],
  outfile: "lib/cli/node-client.mjs",
  bundle: true,
  format: "esm",
  platform: "node",
  target: "node20",
  logLevel: "warning",
});

copyFileSync("cli/sandbox/runtimes/bootstrap.rb", "lib/cli/bootstrap.rb");
chmodSync("lib/cli/main.js", 0o755);
