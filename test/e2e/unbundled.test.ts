import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { execa } from "execa";
import { describe, expect, test } from "vitest";
import { buildOne, hostArch, layerkit, layerkitJson, onLinux } from "../support/cli.ts";
import { elf } from "../support/elf.ts";
import { link, remove, tempFolder, writeFiles } from "../support/project.ts";
import { fakeRegistry, TANGLE } from "../support/registry.ts";
import { unzip } from "../support/zip.ts";

const PACKAGES = "lib/a.packages/node_modules";
const BUILD = ["build", "--arch", hostArch];

const layer = (source, build = {}) => ({
  "layers/a/layer.json": { kind: "extension", build: { with: "script", ...build } },
  "layers/a/src/main.ts": source,
});
const inFolder = (folder, files) =>
  Object.fromEntries(Object.entries(files).map(([path, content]) => [`${folder}/${path}`, content]));
const installed = (name, files, manifest = {}) =>
  inFolder(`node_modules/${name}`, { "package.json": { name, version: "1.0.0", ...manifest }, ...files });
const reading = (path) => `module.exports = require("fs").readFileSync(${path}, "utf8");`;
const reader = (name, content, manifest = {}) =>
  installed(name, { "index.js": reading('__dirname + "/data.txt"'), "data.txt": content }, manifest);

/** Builds the layer, and runs it after the project has been removed. */
async function buildAndRun(files) {
  const root = tempFolder(files);
  const { stdout, stderr, exitCode } = await layerkit(root, BUILD);
  expect(exitCode, stderr).toBe(0);
  const opt = await unzip(join(root, `dist/a-${hostArch}.zip`), tempFolder());
  remove(root);
  const output = (await execa(join(opt, "extensions/a"), { env: { DENO_DIR: tempFolder() } })).stdout;
  return { root, opt, output, log: stdout + stderr };
}

const READERS = {
  ...reader("joined", "joined"),
  ...installed("resolved", { "index.js": reading('require.resolve("./a.txt")'), "a.txt": "resolved" }),
  ...installed("far", {
    "index.js": `const dir = __dirname + "/";\n${"void 0;\n".repeat(50)}${reading('dir + "a.wasm"')}`,
    "a.wasm": "far",
  }),
  ...installed("folder", {
    "index.js": reading('require("path").join(__dirname, "data", "en", String(1))'),
    "data/en/1": "folder",
  }),
  ...installed(
    "@s/created",
    {
      "index.js": `import { createRequire } from "module";
        const require = createRequire(import.meta.url);
        export default require("./a.json");`,
      "a.json": '"created"',
    },
    { type: "module", main: "index.js" },
  ),
  ...installed(
    "waits",
    {
      "index.mjs": `import { readFile } from "node:fs/promises";
        export const text = await readFile(new URL("a.txt", import.meta.url), "utf8");`,
      "a.txt": "waits",
    },
    { exports: { import: "./index.mjs" } },
  ),
  ...installed("late", { "index.mjs": 'export default await "late";' }, { exports: "./index.mjs" }),
  ...installed("plain", {
    "index.js": 'module.exports = typeof __dirname + require("./b.js");',
    "b.js": "module.exports = 1;",
  }),
};

describe.runIf(onLinux).each(["script", "bun", "node-sea", "deno"])("%s", (builder) => {
  test("packages that read their own files are shipped whole, and work", async () => {
    const source = `import joined from "joined";
      import resolved from "resolved";
      import far from "far";
      import created from "@s/created";
      import { text } from "waits";
      import plain from "plain";
      console.log(joined, resolved, far, require("folder"), created, text, (await import("late")).default, plain);`;
    const { root, opt, output, log } = await buildAndRun({
      ...layer(source, { with: builder, unbundled: ["late"] }),
      ...READERS,
    });
    expect(output).toBe("joined resolved far folder created waits late string1");
    expect(log).toContain("a ships far whole, outside its bundle: it reads a.wasm at run time.");
    expect(log).not.toContain("a bundle does not hold");
    expect(readdirSync(join(opt, PACKAGES)).sort()).toEqual([
      "@s",
      "far",
      "folder",
      "joined",
      "late",
      "resolved",
      "waits",
    ]);
    expect(existsSync(join(opt, "nodejs"))).toBe(false);
    expect((await execa("grep", ["-rlF", root, opt], { reject: false })).exitCode).toBe(1);
  });
});

describe.runIf(onLinux).each(["script", "bun"])("%s", (builder) => {
  test("each importer gets its own version, and a shared dependency is loaded once", async () => {
    const source = `import one from "reader";
      import two from "user";
      import state from "state";
      import whole, { name } from "whole/lib/deep";
      console.log(one, two, whole.state === state, name);`;
    const { output } = await buildAndRun({
      ...layer(source, { with: builder }),
      ...reader("reader", "one"),
      ...installed("user", { "index.js": 'module.exports = require("reader");', ...reader("reader", "two") }),
      ...installed("state", { "index.js": "module.exports = {};" }),
      // It does not declare that it needs `state`.
      ...installed("whole", {
        "lib/deep.js":
          'module.exports = { state: require("state"), ["na" + "me"]: "deep", at: require.resolve("../package.json") };',
      }),
    });
    expect(output).toBe("one two true deep");
  });

  test("a whole ES module is loaded in its turn, also by files that export nothing", async () => {
    const { output } = await buildAndRun({
      ...layer('import "./first.ts"; import "./second.ts"; console.log(4);', { with: builder, unbundled: ["late"] }),
      "package.json": { type: "commonjs" },
      "layers/a/src/first.ts": "console.log(1);",
      "layers/a/src/second.ts": 'import three from "late"; console.log(three);',
      ...installed("late", { "index.mjs": "console.log(2); export default await 3;" }, { exports: "./index.mjs" }),
    });
    expect(output).toBe("1\n2\n3\n4");
  });

  test("a listed package is found through pnpm's links, even if it cannot be bundled", async () => {
    const store = "node_modules/.pnpm";
    const { output } = await buildAndRun({
      ...layer('import value from "outer"; console.log(value);', { with: builder, unbundled: ["inner", "plugin"] }),
      ...inFolder(`${store}/outer@1`, installed("outer", { "index.js": 'module.exports = require("inner");' })),
      ...inFolder(
        `${store}/inner@1`,
        installed("inner", {
          "index.js": 'module.exports = require(["plug", "in"].join("")); exports.never = () => require("absent");',
        }),
      ),
      [`${store}/outer@1/node_modules/inner`]: link("../../inner@1/node_modules/inner"),
      "node_modules/outer": link(".pnpm/outer@1/node_modules/outer"),
      ...installed("plugin", { "index.js": 'module.exports = "plugged in";' }),
    });
    expect(output).toBe("plugged in");
  });

  test("what stays in the bundle holds no path of this machine, and its strings are unchanged", async () => {
    const source = `import "kept";
      const { main } = import.meta; // import.meta.main
      globalThis.never = () => require.resolve("./data.txt");
      console.log("import.meta.main", \`import.meta.main \${import.meta.main}\`, /import.meta.main/.source, main);`;
    const { root, opt, output, log } = await buildAndRun({
      ...layer(source, { with: builder, unbundled: ["!kept"] }),
      "layers/a/src/data.txt": "",
      ...installed("kept", {
        "index.js":
          'globalThis.no = () => [require.resolve("./a.txt"), require["resolve"]("kept"), module.filename, module.path, module.id];',
        "a.txt": "",
      }),
    });
    expect(output).toBe("import.meta.main import.meta.main true import.meta.main true");
    expect(log.match(/\w+\.txt(?= at run time)/g)).toEqual(["data.txt"]);
    expect(existsSync(join(opt, PACKAGES))).toBe(false);
    expect((await execa("grep", ["-rlF", root, opt], { reject: false })).exitCode).toBe(1);
  });

  test("the zip is the same from anywhere, and follows a change to a package's file", async () => {
    const files = { ...layer('import "reader";', { with: builder }), ...reader("reader", "1") };
    const root = tempFolder(files);
    const elsewhere = tempFolder(inFolder("é/deeper", files));
    const first = await buildOne(root);
    expect((await buildOne(join(elsewhere, "é/deeper"))).codeSha256).toBe(first.codeSha256);
    // Only the hashes of files that are two seconds old are remembered.
    await sleep(2000);
    expect((await buildOne(root)).cached).toBe(true);
    writeFiles(root, { "node_modules/reader/data.txt": "2" });
    const opt = await unzip((await buildOne(root)).zip, tempFolder());
    expect(readFileSync(join(opt, PACKAGES, "reader/data.txt"), "utf8")).toBe("2");
  });
});

test("each architecture gets its own build of a native package, from the lockfile", async () => {
  const { env } = await fakeRegistry(TANGLE);
  const root = tempFolder({
    ...layer('import "native";', { unbundled: ["native"] }),
    "layers/a/package.json": { dependencies: { native: "1.0.0" } },
  });
  const { artifacts } = await layerkitJson(root, ["build"], { env });
  const shipped = {};
  for (const { arch, zip } of artifacts)
    shipped[arch] = readdirSync(join(await unzip(zip, tempFolder()), PACKAGES)).sort();
  expect(shipped).toEqual({
    x86_64: ["native", "native-linux-x64-gnu"],
    arm64: ["native", "native-linux-arm64-gnu"],
  });
});

test("an addon that was compiled here is shipped without node-gyp's files, and only for its architecture", async () => {
  const root = tempFolder({
    ...layer('import "native";', { unbundled: ["native"] }),
    ...installed("native", {
      "index.js": "",
      "build/config.gypi": "",
      "build/Makefile": "",
      "build/Release/.deps/x.d": "",
      "build/Release/x.node": elf(),
    }),
  });
  const { artifacts } = await layerkitJson(root, ["build", "--arch", "x86_64"]);
  const build = join(await unzip(artifacts[0].zip, tempFolder()), PACKAGES, "native/build");
  expect(readdirSync(build, { recursive: true }).sort()).toEqual(["Release", join("Release", "x.node")]);
  const { error } = await layerkitJson(root, ["build", "--arch", "arm64"], { exitCode: 1 });
  expect(error.message).toBe("native, as it is installed, has no binary for Linux arm64.");
});

test.each([
  [{ unbundled: ["typo"] }, {}, 2, '"typo", which is not installed'],
  [{ unbundled: ["p/file.js"] }, {}, 2, "Give a package's name"],
  [{ unbundled: ["p"], external: ["p"] }, {}, 2, 'in "external" too'],
  [{ unbundled: ["p"], with: "bun", aot: true }, {}, 2, "loads code at run time"],
  [{ unbundled: ["p"] }, { dependencies: { q: "1" } }, 1, "p needs q, which is not installed"],
  [{ unbundled: ["p"], external: ["q"] }, { dependencies: { q: "1" } }, 1, '"build.external" leaves out'],
  [{ unbundled: ["p"] }, { main: "index.ts" }, 1, "p is TypeScript"],
  [{ unbundled: ["p"] }, { os: ["darwin"] }, 1, "p is not for linux"],
  [{ unbundled: ["p"] }, { scripts: { install: "node-gyp rebuild" } }, 1, "has no binary"],
  [{ unbundled: ["p"] }, { optionalDependencies: { "p-linux-x64": "1" } }, 1, "neither installed nor in a lockfile"],
])("%j with %j is refused", async (build, manifest, exitCode, message) => {
  const root = tempFolder({
    ...layer('import "p";', build),
    ...reader("p", "", manifest),
    "node_modules/p/index.ts": "",
  });
  const { error } = await layerkitJson(root, ["build", "--arch", "x86_64"], { exitCode });
  expect(`${error.message} ${error.fix}`).toContain(message);
});

test("a CommonJS file that would have to wait for a whole ES module is refused", async () => {
  const root = tempFolder({
    ...layer('import late from "late";\nmodule.exports = late;', { unbundled: ["late"] }),
    ...installed("late", { "index.mjs": "export default 1;" }, { exports: "./index.mjs" }),
  });
  expect((await layerkitJson(root, BUILD, { exitCode: 1 })).error.message).toContain("main.ts is CommonJS");
});

test("a package that nobody listed, and that cannot be shipped whole, is bundled with a warning", async () => {
  const root = tempFolder({ ...layer('import "p";'), ...reader("p", "", { dependencies: { q: "1" } }) });
  const { stderr, exitCode } = await layerkit(root, BUILD);
  expect(stderr).toMatch(/data\.txt at run time.* It cannot be shipped whole: p needs q/);
  expect(exitCode).toBe(0);
});
