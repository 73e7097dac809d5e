import { join } from "node:path";
import { execa } from "execa";
import { expect, test } from "vitest";
import { layerkitJson } from "../../support/cli.ts";
import { runAgainstScript } from "../../support/extensions-api.ts";
import { tempFolder, writeFiles } from "../../support/project.ts";
import { QEMU_ARM64 } from "../tools/paths.ts";

async function buildTemplate(template, arch, env) {
  const root = tempFolder();
  await layerkitJson(root, ["new", "extension", "hello", "--template", template]);
  return (await layerkitJson(root, ["build", "--arch", arch], { env })).artifacts[0];
}

async function unpacked(zip) {
  const folder = tempFolder();
  await execa("unzip", ["-q", zip, "-d", folder]);
  return join(folder, "extensions/hello");
}

test.each(["bun", "node-sea"])(
  "the arm64 %s build runs under qemu, and is the same from an empty cache",
  async (template) => {
    const { zip, zippedBytes, codeSha256 } = await buildTemplate(template, "arm64");
    expect(zippedBytes).toBeLessThan(50 * 2 ** 20);
    const { calls, stdout, exitCode } = await runAgainstScript([...QEMU_ARM64, await unpacked(zip)]);
    expect(calls[0].headers["lambda-extension-name"]).toBe("hello");
    expect({ stdout, exitCode }).toEqual({
      stdout: "invoked: r1\nstopping: spindown",
      exitCode: 0,
    });

    const again = await buildTemplate(template, "arm64", { LAYERKIT_CACHE_DIR: tempFolder() });
    expect(again.codeSha256).toBe(codeSha256);
  },
);

async function buildProgram(build, files) {
  const root = tempFolder();
  writeFiles(join(root, "layers/hello"), { "layer.json": { kind: "extension", build }, ...files });
  const [artifact] = (await layerkitJson(root, ["build", "--arch", "x86_64"])).artifacts;
  return { ...artifact, output: (await execa(await unpacked(artifact.zip))).stdout };
}

test('"trim": false keeps all of Bun', async () => {
  const { unzippedBytes, output } = await buildProgram(
    { with: "bun", trim: false },
    { "src/main.ts": "console.log(Bun.version)" },
  );
  expect(output).toBe("1.5.0");
  expect(unzippedBytes).toBeGreaterThan(140e6);
});

test("another Node version packages a program larger than the smallest slot", async () => {
  const source = `console.log(process.version, "${"x".repeat(1_500_000)}"[process.pid % 9])`;
  const { output } = await buildProgram({ with: "node-sea", version: "22.22.0" }, { "src/main.ts": source });
  expect(output).toBe("v22.22.0 x");
});

test.each([
  ["bun", "1.3.6"],
  ["node-sea", "22.20.0"],
  ["deno", "2.8.3"],
])("the oldest toolchain that %s allows, %s, builds an extension that gets telemetry", async (builder, version) => {
  const root = tempFolder();
  await layerkitJson(root, ["new", "extension", "e", "--template", "telemetry"]);
  writeFiles(root, { "layers/e/layer.json": { kind: "extension", build: { with: builder, version } } });
  expect(JSON.stringify((await layerkitJson(root, ["invoke"])).logs)).toMatch(/collected: .*hello from the function/);
});

test.each([
  ["bun", "extension"],
  ["bun", "runtime"],
  ["node-sea", "extension"],
  ["node-sea", "runtime"],
  ["deno", "extension"],
])("a %s %s finds its external packages in another layer, with no NODE_PATH", async (builder, kind) => {
  const run = kind === "runtime" ? "runRuntime" : "runExtension";
  const root = tempFolder({
    "layers/a/layer.json": { kind, build: { with: builder, entry: "main.mjs", external: ["old", "new"] } },
    "layers/a/main.mjs": `import { ${run} } from "layerkit/${kind}";
      import old, { named } from "old";
      import modern, { other } from "new";
      import required from "./required.cjs";
      console.log(["found", old.named, named, modern, other, required].join());
      await ${run}({ init: () => () => 1 });`,
    "layers/a/required.cjs": 'module.exports = require("old/sub");',
    "layers/a/example/index.py": "def handler(event, context): pass",
    "layers/libs/layer.json": { kind: "dependency", files: { "nodejs/node_modules": "packages" } },
    "layers/libs/packages/old/index.js": 'exports.named = "a";',
    "layers/libs/packages/old/sub.js": 'module.exports = "d";',
    "layers/libs/packages/new/package.json": { type: "module", exports: "./index.js" },
    "layers/libs/packages/new/index.js": 'export default "b"; export const other = "c";',
  });
  for (const flags of [[], ["--no-isolate"]]) {
    expect((await layerkitJson(root, ["invoke", ...flags])).logs.map(({ line }) => line)).toContain("found,a,a,b,c,d");
  }
});

test("Bun embeds an addon that is imported by name and fits the target", async () => {
  const { output } = await buildProgram(
    { with: "bun" },
    {
      "package.json": { dependencies: { "@node-rs/crc32-linux-x64-gnu": "1.10.6" } },
      "src/main.ts": 'console.log(require("@node-rs/crc32-linux-x64-gnu").crc32("hello"))',
    },
  );
  expect(output).toBe("907060870");
});

test("with aot, an extension is a third of the size, still gets telemetry, and is reproducible", async () => {
  async function build() {
    const root = tempFolder();
    await layerkitJson(root, ["new", "extension", "e", "--template", "telemetry"]);
    writeFiles(root, {
      "layers/e/layer.json": { kind: "extension", architectures: ["x86_64"], build: { with: "bun", aot: true } },
    });
    return { root, ...(await layerkitJson(root, ["build"])).artifacts[0] };
  }
  const { root, zippedBytes, codeSha256 } = await build();
  expect(zippedBytes).toBeLessThan(15 * 2 ** 20);
  expect(JSON.stringify((await layerkitJson(root, ["invoke"])).logs)).toMatch(/collected: .*hello from the function/);
  expect((await build()).codeSha256).toBe(codeSha256);
});

test("with aot, the SDK's types need no install, the layer's tsconfig.json counts, and a worker is an input", async () => {
  const root = tempFolder({
    "layers/hello/layer.json": { kind: "extension", architectures: ["x86_64"], build: { with: "bun", aot: true } },
    "layers/hello/tsconfig.json": { compilerOptions: { paths: { "@/*": ["./src/*"] } } },
    "layers/hello/src/main.ts": 'import type { Extension } from "layerkit/extension"; import "@/start.ts";',
    "layers/hello/src/start.ts": 'new Worker(new URL("./worker.ts", import.meta.url));',
  });
  for (const version of ["one", "two"]) {
    writeFiles(root, { "layers/hello/src/worker.ts": `console.log("${version}");` });
    const [{ zip }] = (await layerkitJson(root, ["build"])).artifacts;
    expect((await execa(await unpacked(zip))).stdout).toBe(version);
  }
});
