import { cpSync, renameSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { describe, expect, test } from "vitest";
import { binary, buildOne, hostArch, layerkit, layerkitJson, onLinux, repoRoot, testEnv } from "../support/cli.ts";
import { elf } from "../support/elf.ts";
import { runAgainstScript } from "../support/extensions-api.ts";
import { tempFolder, writeFiles } from "../support/project.ts";
import { unzip } from "../support/zip.ts";

const layer = (builder, source, build = {}) => ({
  "layers/a/layer.json": { kind: "extension", build: { with: builder, ...build } },
  "layers/a/src/main.ts": source,
});
const failure = async (files) =>
  (await layerkitJson(tempFolder(files), ["build", "--arch", hostArch], { exitCode: 1 })).error;

describe.each(["bun", "node-sea", "script"])("%s", (builder) => {
  test.runIf(onLinux)("its template runs untouched, under whatever name its file has", async () => {
    const root = tempFolder();
    await layerkitJson(root, ["new", "extension", "hello", "--template", builder]);
    const { zip, zippedBytes } = await buildOne(root);
    expect(zippedBytes).toBeLessThan(builder === "script" ? 20_000 : 50 * 2 ** 20);

    const extensions = join(await unzip(zip, tempFolder()), "extensions");
    renameSync(join(extensions, "hello"), join(extensions, "renamed"));
    const { calls, stdout, exitCode } = await runAgainstScript(join(extensions, "renamed"));
    expect(calls[0].headers["lambda-extension-name"]).toBe("renamed");
    expect(stdout).toBe("invoked: r1\nstopping: spindown");
    expect(exitCode).toBe(0);
  });

  test.runIf(onLinux)("a program is deaf to the function's settings, and the same from anywhere", async () => {
    const files = {
      ...layer(
        builder,
        `import { basename } from "node:path";
        import { runExtension } from "layerkit/extension";
        import legacy from "legacy";
        import { fail } from "../../../shared/fail.ts";
        export const unused = 1;
        const { default: outside } = await import("outside");
        console.log(JSON.stringify([process.env.FROM_DOTENV, basename("a/b"), legacy, outside, typeof import.meta.url, process.env.NODE_ENV, import.meta.main]));
        await runExtension({ onInvoke: fail });`,
        { external: ["outside"] },
      ),
      "shared/fail.ts":
        'type Padding = 1;\n\nexport function fail(): never {\n  throw new Error("boom");\n}\nif (import.meta.main) process.exit(9);',
      "node_modules/legacy/index.js": 'module.exports = typeof __dirname + require("os").EOL.length;',
    };
    const artifact = await buildOne(tempFolder(files));

    const task = tempFolder({
      ".env": "FROM_DOTENV=1",
      "bunfig.toml": 'preload = ["./hook.cjs"]',
      "hook.cjs": 'console.log("hooked")',
      "modules/outside/index.js": 'module.exports = "from a layer";',
    });
    const program = join(await unzip(artifact.zip, tempFolder()), "extensions/a");
    const env = { NODE_OPTIONS: `--require ${task}/hook.cjs`, NODE_PATH: join(task, "modules"), NODE_ENV: "staging" };
    const { stdout, stderr } = await runAgainstScript(program, { cwd: task, env });
    expect(stdout).toBe('[null,"b","string1","from a layer","string","staging",true]');
    expect(stderr).toMatch(/shared\/fail\.ts:4:/);

    const elsewhere = join(tempFolder(), "é $x/deeper");
    writeFiles(elsewhere, files);
    const again = await execa(
      "sh",
      ["-c", 'umask 077; exec "$@"', "sh", "node", binary, "build", "--arch", hostArch, "--json"],
      {
        cwd: join(elsewhere, "shared"),
        env: {
          ...testEnv,
          TZ: "Pacific/Kiritimati",
          LC_ALL: "tr_TR.UTF-8",
          NODE_ENV: "development",
          UV_THREADPOOL_SIZE: "1",
        },
      },
    );
    expect(JSON.parse(again.stdout).artifacts[0].codeSha256).toBe(artifact.codeSha256);
  });

  test.each([
    ["const a = 1;\nconst = 2;", /layers.a.src.main\.ts:2:7: /],
    ['\n\nimport "missing";', /main\.ts:3:8: Could not resolve:? "missing"/],
    ['import "layerkit/nothing";', /main\.ts:1:8: Could not resolve:? "layerkit\/nothing"/],
  ])("a compile error shows file and line: %#", async (source, message) => {
    expect(await failure(layer(builder, source))).toMatchObject({
      code: "compile",
      message: expect.stringMatching(message),
    });
  });

  test("an addon that is loaded through createRequire stops the build", async () => {
    const source =
      'import { createRequire } from "node:module"; const require = createRequire(import.meta.url); require("./x.node");';
    expect((await failure({ ...layer(builder, source), "layers/a/src/x.node": elf() })).code).toBe("native-addon");
  });

  test("an addon for another machine stops the build", async () => {
    const error = await failure({
      ...layer(builder, 'console.log(require("./x.node"));'),
      "layers/a/src/x.node": elf({ arch: "riscv" }),
    });
    expect(error).toMatchObject({
      code: "native-addon",
      message: expect.stringContaining("x.node"),
    });
  });

  test.each([
    [{ "node_modules/native/prebuilds/linux-x64/x.node": elf() }],
    [
      {
        "node_modules/native/package.json": { optionalDependencies: { "native-linux": "1" } },
        "node_modules/native-linux/package.json": { cpu: ["x64"] },
        "node_modules/native-linux/x.node": elf(),
      },
    ],
  ])("an addon that is looked up at run time stops the build: %#", async (files) => {
    const loader = {
      "node_modules/native/index.js": "module.exports = require(process.env.WHERE);",
    };
    const error = await failure({ ...layer(builder, 'import "native";'), ...loader, ...files });
    expect(error.message).toContain("native looks for its native addon at run time");
    expect(error.fix).toContain("build.external");
  });
});

describe.each(["bun", "script"])("packages that are awkward for %s", (builder) => {
  async function output(root) {
    const { zip } = await buildOne(root);
    return (await execa(join(await unzip(zip, tempFolder()), "extensions/a"))).stdout;
  }

  test.runIf(onLinux)("one in optionalAddons is bundled without its addons, built or not", async () => {
    const root = tempFolder({
      ...layer(builder, 'import "native";', { optionalAddons: ["native"] }),
      "node_modules/native/index.js": `try { require("./x.node") } catch (error) { console.log(error.code) }
        exports.never = () => require("./build/absent.node");`,
      "node_modules/native/x.node": elf(),
    });
    expect(await output(root)).toBe("MODULE_NOT_FOUND");
  });

  test.runIf(onLinux)("one whose main file is UMD works", async () => {
    const source = 'import { parse } from "jsonc-parser"; console.log(parse("[1,]")[0]);';
    const root = tempFolder(layer(builder, source));
    const name = "node_modules/jsonc-parser";
    cpSync(join(repoRoot, name), join(root, name), { recursive: true });
    expect(await output(root)).toBe("1");
  });

  test("code that looks for a file beside itself is reported", async () => {
    const root = tempFolder({
      ...layer(builder, 'import "p"; import "./b.ts";\nnew Worker(new URL("./worker.ts", import.meta.url));'),
      "layers/a/src/worker.ts": "",
      "layers/a/src/b.ts": 'console.log(import.meta.url, "no-such-file.txt");',
      "node_modules/p/index.js": 'require("fs").readFileSync(require("path").join(__dirname, "p.wasm"));',
      "node_modules/p/p.wasm": "",
    });
    const { stderr, exitCode } = await layerkit(root, ["build", "--arch", hostArch]);
    expect([exitCode, ...stderr.match(/\w+\.\w+(?= at run time)/g).sort()]).toEqual([0, "p.wasm", "worker.ts"]);
  });
});

test.each(["bun", "script"])("%s sees changes outside the layer's folder, and a newly nearer file", async (builder) => {
  const root = tempFolder({
    ...layer(builder, 'import "../../../shared/a";'),
    "shared/a.js": "console.log(1)",
  });
  const isCurrent = async () =>
    (await layerkitJson(root, ["list"])).layers[0].builds.some(({ status }) => status === "current");
  await buildOne(root);
  expect((await buildOne(root)).cached).toBe(true);

  writeFiles(root, { "shared/a.js": "console.log(2)" });
  expect(await isCurrent()).toBe(false);
  writeFiles(root, { "shared/a.js": "console.log(1)" });
  expect(await isCurrent()).toBe(true);
  writeFiles(root, { "shared/a.ts": "console.log(3)" });
  expect((await buildOne(root)).cached).toBe(false);
});

test.runIf(onLinux)("the layer's own dependencies are installed, and again when they change", async () => {
  const root = tempFolder({
    ...layer("script", 'import pkg from "ms/package.json"; console.log(pkg.version);'),
    "layers/a/package.json": { dependencies: { ms: "2.1.2" } },
  });
  const version = async () => {
    const { artifacts } = await layerkitJson(root, ["build"]);
    return (await execa(join(await unzip(artifacts[0].zip, tempFolder()), "extensions/a"))).stdout;
  };
  expect(await version()).toBe("2.1.2");
  expect((await buildOne(root)).cached).toBe(true);
  await execa("npm", ["install", "--package-lock-only", "ms@2.1.3"], {
    cwd: join(root, "layers/a"),
  });
  expect(await version()).toBe("2.1.3");
  writeFiles(root, { "layers/a/package.json": { dependencies: { ms: "2.1.1" } } });
  expect((await layerkitJson(root, ["build"], { exitCode: 1 })).error.message).toMatch(
    /lock file's ms@2.1.3 does not satisfy/,
  );
});
