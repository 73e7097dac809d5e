import { existsSync, readdirSync, readFileSync, rmSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { globSync } from "tinyglobby";
import { expect, test } from "vitest";
import { buildOne, layerkit, layerkitJson } from "../support/cli.ts";
import { elf } from "../support/elf.ts";
import { packagesIn } from "../support/packages.ts";
import { tempFolder, writeFiles } from "../support/project.ts";
import { describingPackage, fakeRegistry, TANGLE } from "../support/registry.ts";
import { zipContents } from "../support/zip.ts";

const layerJson = (build) => ({
  "layers/a/layer.json": { kind: "dependency", build: { with: "npm", from: "../..", ...build } },
});

/** An application whose dependencies a layer ships, locked by npm against a registry of `packages`. */
async function application(packages, manifest, { build, files, lock = true } = {}) {
  const registry = await fakeRegistry(packages);
  const root = tempFolder({ "package.json": manifest, ...layerJson(build), ...files });
  const { env } = registry;
  if (lock) await execa("npm", ["install", "--package-lock-only", "--ignore-scripts"], { cwd: root, env });
  registry.downloads.length = 0;
  const paths = async () =>
    [...(await zipContents((await buildOne(root, { env })).zip)).keys()]
      .filter((path) => !path.endsWith("/"))
      .map((path) => path.replace("nodejs/node_modules/", ""));
  const failure = async (exitCode = 1) => (await layerkitJson(root, ["build"], { env, exitCode })).error;
  return { ...registry, root, paths, failure, configure: (changed) => writeFiles(root, layerJson(changed)) };
}
const dependingOn = (...names) => ({ dependencies: Object.fromEntries(names.map((name) => [name, "1.0.0"])) });

test("one fetch serves both architectures, touches nothing of the user's, and is not repeated", async () => {
  const { root, env, downloads } = await application(TANGLE, {
    ...dependingOn("native"),
    devDependencies: { tool: "1" },
  });
  const lockfile = readFileSync(join(root, "package-lock.json"));
  const { artifacts } = await layerkitJson(root, ["build"], {
    env: { ...env, npm_config_omit: "optional", NODE_ENV: "production" },
  });
  expect(await Promise.all(artifacts.map(({ zip }) => packagesIn(zip)))).toEqual([
    ["native-linux-x64-gnu@1.0.0", "native@1.0.0"],
    ["native-linux-arm64-gnu@1.0.0", "native@1.0.0"],
  ]);
  expect(downloads.sort()).toEqual(["native-1.0.0", "native-linux-arm64-gnu-1.0.0", "native-linux-x64-gnu-1.0.0"]);
  expect([existsSync(join(root, "node_modules")), readFileSync(join(root, "package-lock.json"))]).toEqual([
    false,
    lockfile,
  ]);

  // With no npm on the PATH, an install would fail.
  const withoutNpm = { env: { ...env, PATH: "" } };
  expect((await buildOne(root, withoutNpm)).cached).toBe(true);
  writeFiles(root, { "dist/a-x86_64.zip": "" });
  expect((await layerkitJson(root, ["build"], withoutNpm)).artifacts[0]).toEqual(artifacts[0]);

  // A damaged cache is noticed.
  const store = join(env.LAYERKIT_CACHE_DIR, "npm");
  writeFileSync(join(store, readdirSync(store)[0], "tree/p0/index.js"), "damaged");
  writeFiles(root, { "dist/a-x86_64.zip": "" });
  expect((await layerkitJson(root, ["build"], { env })).artifacts[0]).toEqual(artifacts[0]);
});

test("with no lockfile it warns once, and writes none", async () => {
  const { root, env } = await application(TANGLE, dependingOn("native"), { lock: false });
  const { stderr, exitCode } = await layerkit(root, ["build"], { env });
  expect([exitCode, stderr.match(/not reproducible/g).length, existsSync(join(root, "package-lock.json"))]).toEqual([
    0,
    1,
    false,
  ]);
  expect(await packagesIn(join(root, "dist/a-arm64.zip"))).toContain("native-linux-arm64-gnu@1.0.0");
});

test("packages picks dependencies, and a linked folder brings its own", async () => {
  const outside = tempFolder(
    describingPackage(
      { name: "mine", version: "0.1.0", ...dependingOn("base") },
      { ".env": "SECRET=1", "node_modules/junk/a.js": "", "dist/built.js": "" },
    ),
  );
  const manifest = { dependencies: { mine: `file:${outside}`, native: "1" }, devDependencies: { tool: "1" } };
  const app = await application(TANGLE, manifest, { build: { packages: ["mine", "tool"] } });
  expect(await app.paths()).toEqual([
    "base/index.js",
    "base/package.json",
    "mine/dist/built.js",
    "mine/index.js",
    "mine/package.json",
    "tool/index.js",
    "tool/package.json",
  ]);
  writeFiles(outside, { "new.js": "" });
  expect(await app.paths()).toContain("mine/new.js");
  app.configure({ packages: ["nativ"] });
  expect((await app.failure(2)).fix).toBe('Did you mean "native"?');
});

test("a cached package that is damaged, with its size and date intact, is fetched again", async () => {
  const app = await application(TANGLE, dependingOn("base"));
  const env = { ...app.env, LAYERKIT_CACHE_DIR: tempFolder() };
  const { zip, codeSha256 } = await buildOne(app.root, { env });
  const [file] = globSync("**/index.js", { cwd: env.LAYERKIT_CACHE_DIR, absolute: true });
  const { atime, mtime } = statSync(file);
  writeFileSync(file, "X", { flag: "r+" });
  utimesSync(file, atime, mtime);
  rmSync(zip);
  expect((await buildOne(app.root, { env })).codeSha256).toBe(codeSha256);
});

test("a layer can ship its own project as a package, without the zips of earlier builds", async () => {
  const root = tempFolder({
    ...describingPackage({ name: "mine", version: "0.1.0" }, { "dist/built.js": "" }),
    ...layerJson({ from: "." }),
    "layers/a/package.json": { dependencies: { mine: "file:../.." } },
  });
  const first = await buildOne(root);
  expect([...(await zipContents(first.zip)).keys()]).toContain("nodejs/node_modules/mine/dist/built.js");
  expect(await buildOne(root)).toEqual({ ...first, cached: true });
});

test("a private registry works through .npmrc, whose token reaches neither zip, cache nor log", async () => {
  const token = "very-secret-token";
  const { url, isolated: env } = await fakeRegistry({ "@s/private@1.0.0": {} }, { token });
  const npmrc = (secret) => ({
    ".npmrc": `\uFEFF@s:registry=${url}/\r\n${url.slice(5)}/:_authToken=${secret}\r\nomit=optional\r\n`,
  });
  const root = tempFolder({ "package.json": dependingOn("@s/private"), ...layerJson(), ...npmrc(`${token}-wrong`) });
  const refused = await layerkit(root, ["build", "--verbose"], { env });
  expect([refused.exitCode, refused.stderr.includes(token)]).toEqual([1, false]);

  writeFiles(root, npmrc(token));
  const { zip } = await buildOne(root, { env });
  expect(await packagesIn(zip)).toEqual(["@s/private@1.0.0"]);
  expect(readdirSync(env.LAYERKIT_CACHE_DIR, { recursive: true }).join()).not.toContain(".npmrc");
});

test.each([
  [
    "lacks a platform's package",
    (lock) => delete lock.packages["node_modules/native-linux-arm64-gnu"],
    "missing-binary",
    "from native-linux-arm64-gnu",
  ],
  ["lacks a dependency", (lock) => delete lock.packages["node_modules/pong"], "stale-lockfile", "it lacks pong"],
  [
    "hides a dependency",
    (lock) => delete lock.packages["node_modules/ping"].dependencies,
    "stale-lockfile",
    "ping needs pong",
  ],
  [
    "has another version",
    (lock) => Object.assign(lock.packages["node_modules/ping"], { version: "0.9.0" }),
    "stale-lockfile",
    "asks for 1.0.0",
  ],
  [
    "has another hash",
    (lock) => Object.assign(lock.packages["node_modules/ping"], { integrity: `sha512-${"A".repeat(86)}==` }),
    "dependencies",
    "EINTEGRITY",
  ],
  ["is from npm 6", (lock) => delete lock.packages, "unsupported-lockfile", "npm 6"],
])("a lockfile that %s stops the build", async (_problem, edit, code, message) => {
  const { root, failure } = await application(TANGLE, dependingOn("native", "ping"));
  const lock = JSON.parse(readFileSync(join(root, "package-lock.json"), "utf8"));
  edit(lock);
  writeFiles(root, { "package-lock.json": lock });
  expect(await failure()).toMatchObject({ code, message: expect.stringContaining(message) });
});

test("install scripts run only when allowed, for the target, and a package that needs one is reported", async () => {
  const fetcher = 'require("fs").copyFileSync(process.env.npm_config_arch + ".txt", "got.txt"); // download';
  const app = await application(
    {
      "fetches@1.0.0": {
        scripts: { install: "node get.js" },
        files: { "get.js": fetcher, "x64.txt": "x86_64", "arm64.txt": "arm64" },
      },
      "chatty@1.0.0": {
        scripts: { postinstall: "node -e \"fs.writeFileSync('ran', '')\"" },
        optionalDependencies: { speedup: "1" },
      },
      "speedup@1.0.0": { scripts: { install: "node-gyp rebuild" } },
    },
    dependingOn("fetches", "chatty"),
  );
  expect(await app.failure()).toMatchObject({
    code: "missing-binary",
    fix: expect.stringContaining('"fetches" to "build.allowScripts"'),
  });

  app.configure({ allowScripts: ["fetches"] });
  for (const { zip, arch } of (await layerkitJson(app.root, ["build"], { env: app.env })).artifacts) {
    expect(String((await zipContents(zip)).get("nodejs/node_modules/fetches/got.txt").content)).toBe(arch);
  }
  expect((await app.paths()).filter((path) => !path.startsWith("fetches"))).toEqual([
    "chatty/index.js",
    "chatty/package.json",
  ]);
});

test("after runs in the staged folder, with the packages' commands at hand", async () => {
  const generate =
    '#!/usr/bin/env node\nconst fs = require("fs"); fs.copyFileSync(process.env.LAYERKIT_FROM + "/schema", "node_modules/gen/made")';
  const build = { after: "gen", inputs: ["../../schema"] };
  const app = await application({ "gen@1.0.0": { bin: "cli.js", files: { "cli.js": generate } } }, dependingOn("gen"), {
    build,
    files: { schema: "1" },
  });
  expect(await app.paths()).toEqual(["gen/cli.js", "gen/index.js", "gen/made", "gen/package.json"]);
  expect((await buildOne(app.root, { env: app.env })).cached).toBe(true);
  writeFiles(app.root, { schema: "2" });
  expect((await buildOne(app.root, { env: app.env })).cached).toBe(false);
});

test("slimming drops only what nothing reads", async () => {
  const spare = { "a.d.ts": "", "a.js.map": "", "README.md": "" };
  const prebuilds = {
    "prebuilds/linux-x64/a.node": elf(),
    "prebuilds/linux-arm64/a.node": elf({ arch: "arm64" }),
    "prebuilds/win32-x64/a.node": Buffer.from("MZ\0"),
  };
  const app = await application(
    {
      "plain@1.0.0": {
        files: { ...spare, ...prebuilds, "LICENSE.md": "", "docs/code.js": "", "test/code.js": "", "world.map": "" },
      },
      "reads@1.0.0": { files: { ...spare, "index.js": 'require("fs").readFileSync(__dirname + "/README.md")' } },
    },
    dependingOn("plain", "reads"),
  );
  const extras = async () => (await app.paths()).filter((path) => !/index\.js|package\.json|linux-/.test(path));
  expect((await layerkit(app.root, ["build"], { env: app.env })).stderr).toMatch(
    /Slimmed a for arm64 by [\d.]+ KB, in 7 files/,
  );
  expect(await extras()).toEqual([
    "plain/LICENSE.md",
    "plain/docs/code.js",
    "plain/test/code.js",
    "plain/world.map",
    "reads/README.md",
  ]);
  app.configure({ keep: ["reads", "**/plain/*.d.ts"] });
  expect(await extras()).toHaveLength(8);
  app.configure({ slim: false });
  expect(await extras()).toHaveLength(11);
});

test.each([true, false])(
  "a workspace member does not replace the registry's package of its name (locked: %s)",
  async (lock) => {
    const files = {
      "packages/ms/package.json": { name: "ms", version: "9.0.0" },
      "packages/app/package.json": { name: "app", ...dependingOn("ms") },
    };
    const { root, env } = await application(
      { "ms@1.0.0": {} },
      { workspaces: ["packages/*"] },
      { files, lock, build: { from: "../../packages/app" } },
    );
    expect(await packagesIn((await buildOne(root, { env })).zip)).toEqual(["ms@1.0.0"]);
  },
);

test("a skipped install script gets a warning, which optionalAddons ends", async () => {
  const { root, env, configure } = await application(
    { "a@1.0.0": { scripts: { postinstall: "node setup.js" } } },
    dependingOn("a"),
  );
  expect((await layerkit(root, ["build"], { env })).stderr).toContain("The install scripts of a did not run");
  configure({ optionalAddons: ["a"] });
  expect((await layerkit(root, ["build"], { env })).stderr).not.toContain("install scripts");
});

test("a patch from patch-package is not dropped in silence", async () => {
  const app = await application({ "ms@1.0.0": {} }, dependingOn("ms"), { files: { "patches/ms+1.0.0.patch": "" } });
  expect((await app.failure()).message).toContain("patches ms");
});

test.each([{ ms: 2 }, { ms: null }, ["ms"], "ms"])("dependencies of %j are refused", async (dependencies) => {
  const app = await application({}, { dependencies, workspaces: null }, { lock: false });
  expect((await app.failure(2)).message).toContain('"dependencies" must give');
});
