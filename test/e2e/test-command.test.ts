import { describe, expect, test } from "vitest";
import { hostArch, layerkit, layerkitJson, onLinux } from "../support/cli.ts";
import { tempFolder, writeFiles } from "../support/project.ts";
import { plainExtension, rawZip } from "../support/sandbox.ts";

// These hold with or without user namespaces. The interop tests have real packages, and the network.

const RUNTIME = "nodejs24.x";
const run = (cwd, args, exitCode) => layerkitJson(cwd, ["test", ...args], { exitCode }).then(({ results }) => results);
const bySubject = (results) => Object.fromEntries(results.map((each) => [each.subject, each]));
const statuses = (results) => Object.fromEntries(results.map(({ subject, status }) => [subject, status]));

/** A layer's files, from packages given as `name: [manifest, files]`. */
function packages(given) {
  return Object.fromEntries(
    Object.entries(given).flatMap(([name, [manifest, files = {}]]) =>
      Object.entries({ "package.json": JSON.stringify({ name, ...manifest }), ...files }).map(([path, content]) => [
        `nodejs/node_modules/${name}/${path}`,
        content,
      ]),
    ),
  );
}

function project(files, config = {}, more = {}) {
  const sources = Object.entries(files).map(([path, content]) => [`layers/a/content/${path}`, content]);
  const tops = [...new Set(Object.keys(files).map((path) => path.split("/")[0]))];
  const listed = Object.fromEntries(tops.map((top) => [top, `content/${top}`]));
  const layer = { kind: "dependency", architectures: "any", runtimes: [RUNTIME], files: listed, ...config };
  return tempFolder({ ...Object.fromEntries(sources), "layers/a/layer.json": layer, ...more });
}

test("a package is loaded in each way that it offers, and one with no root entry is no failure", async () => {
  const zip = await rawZip(
    packages({
      common: [{ dependencies: { inner: "1" } }, { "index.js": 'require("inner")' }],
      inner: [{}, { "index.js": "" }],
      "@scope/module": [{ type: "module", main: "m.js" }, { "m.js": "await 1" }],
      "import-only": [{ exports: { import: "./m.mjs" } }, { "m.mjs": "" }],
      "require-only": [{ exports: { ".": { require: "./c.js" } } }, { "c.js": "" }],
      data: [{ main: "d.json" }, { "d.json": "{}" }],
      "@types/a": [{ main: "", types: "index.d.ts" }, { "index.d.ts": "" }],
      subpaths: [{ exports: { "./a": "./a.js" } }, { "a.js": "" }],
      command: [{ main: "index.js", bin: "cli.js" }, { "cli.js": "throw 1" }],
      "built-command": [{ main: "lib/main.js", bin: "cli.js" }, { "cli.js": "throw 1" }],
      font: [{ main: "index.css" }, { "index.css": "" }],
    }),
  );
  const results = await run(tempFolder(), [zip]);
  const [passed, skipped] = ["passed", "skipped"].map((wanted) =>
    results.filter(({ status }) => status === wanted).map(({ subject }) => subject),
  );
  expect(passed).toEqual(["@scope/module", "common", "data", "import-only", "require-only"]);
  expect(skipped).toEqual(["@types/a", "built-command", "command", "font", "subpaths"]);
  expect(results[0]).toMatchObject({ layer: "layer.zip", arch: hostArch, runtime: RUNTIME, reason: null });
  expect([typeof results[0].ms, typeof results[0].memoryMb]).toEqual(["number", "number"]);
});

test("each failure has its cause and fix, and says whether it is certain", async () => {
  const zip = await rawZip(
    packages({
      "no-dependency": [{}, { "index.js": 'require("absent")' }],
      "no-entry": [{ main: "dist/index.js" }],
      "no-peer": [{ peerDependencies: { react: "*" } }, { "index.js": 'require("react")' }],
      "no-config": [{}, { "index.js": 'require("/var/task/config")' }],
      "no-index": [{ main: "index.js" }, { "other.js": "" }],
      "needs-module": [{ dependencies: { module1: "1" } }, { "index.js": 'require("module1")' }],
      module1: [{ type: "module" }, { "index.js": "" }],
      half: [{ exports: { import: "./m.mjs", require: "./c.js" } }, { "c.js": "", "m.mjs": 'import "./c"' }],
      exits: [{}, { "index.js": 'console.error("fatal: no licence"); process.exit(3)' }],
      prisma: [{}, { "index.js": 'require(".prisma/client/default")' }],
      sound: [{}, { "index.js": "" }],
    }),
  );
  const failed = (certain, reason, fix) => ({
    status: "failed",
    certain,
    reason: expect.stringContaining(reason),
    fix: expect.stringContaining(fix),
  });
  expect(bySubject(await run(tempFolder(), [zip], 1))).toMatchObject({
    "no-dependency": failed(true, "Cannot find module 'absent'", "Add it to the layer"),
    "no-entry": failed(true, "dist/index.js", "Add it to the layer"),
    "no-peer": failed(false, "'react'", "Add react"),
    "no-config": failed(false, "/var/task/config", "a file of the function"),
    "no-index": failed(false, "index.js", "Add it to the layer"),
    "needs-module": failed(false, "require() of ES Module", "--experimental-require-module"),
    half: failed(false, "import: ", ""),
    exits: failed(false, "exit status 3 fatal: no licence", '"test"'),
    prisma: failed(true, ".prisma/client", "prisma generate"),
    sound: { status: "passed" },
  });
  const { stdout } = await layerkit(tempFolder(), ["test", zip]);
  expect(stdout).toMatch(/failed no-peer in layer.zip, on nodejs24.x\n .*'react'\n {2}fix: Add react/);
  expect(stdout).toMatch(/1 passed, 9 failed, 0 skipped$/);
});

test("the settings give variables and other layers, and add and skip imports; a result is kept until its zip changes", async () => {
  const files = packages({
    picky: [{}, { "index.js": 'if (!process.env.NEEDED) throw new Error("unset"); require("base")', "extra.js": "" }],
    broken: [{}, { "index.js": "throw 1" }],
  });
  const base = {
    "layers/base/base.js": "",
    "layers/base/layer.json": {
      kind: "dependency",
      architectures: "any",
      files: { "nodejs/node_modules/base.js": "base.js" },
    },
  };
  const settings = {
    env: { NEEDED: String(Math.random()) },
    imports: ["picky/extra.js"],
    skip: ["broken"],
    layers: ["base"],
  };
  const cwd = project(files, { test: settings }, base);
  const first = await run(cwd, ["a"]);
  expect(statuses(first)).toEqual({ picky: "passed", "picky/extra.js": "passed", broken: "skipped" });
  expect([first[0].cached, (await run(cwd, ["a", "--no-build"]))[0].cached]).toEqual([false, true]);
  writeFiles(cwd, { "layers/a/content/nodejs/node_modules/picky/extra.js": "throw 1" });
  expect(statuses(await run(cwd, ["a"], 1))["picky/extra.js"]).toBe("failed");
});

test("what cannot run is skipped, with the reason", async () => {
  const cwd = project({ "python/mine.py": "" }, { runtimes: ["python3.99", "java25"] });
  expect(await run(cwd, [])).toMatchObject([
    { subject: "mine", status: "skipped", reason: expect.stringContaining("Python") },
    { runtime: "java25", status: "skipped" },
  ]);
});

test("a layer is skipped on an architecture that a layer which it needs does not have", async () => {
  const other = hostArch === "arm64" ? "x86_64" : "arm64";
  const cwd = project(
    packages({ mine: [{}, { "index.js": "" }] }),
    { test: { layers: ["base"] } },
    {
      "layers/base/layer.json": { kind: "dependency", architectures: [other], files: { "lib/data": "data" } },
      "layers/base/data": "",
    },
  );
  expect(await run(cwd, ["a", "--arch", hostArch])).toMatchObject([
    { status: "skipped", reason: `It needs the layer base, which is not built for ${hostArch}.` },
  ]);
});

describe.runIf(onLinux)("programs and extensions", () => {
  test("a script in bin/ is read, and not run", async () => {
    const zip = await rawZip({
      "bin/good": "#!/bin/sh\nexit 1",
      "bin/syntax": "#!/bin/bash\nif true; then",
      "bin/report": "#!/usr/bin/env perl",
      "bin/node-script": "#!/usr/bin/env node\nthrow 1",
      "bin/README": "words",
    });
    const results = await run(tempFolder(), [zip, "--runtime", RUNTIME], 1);
    expect(statuses(results)).toEqual({
      "bin/good": "passed",
      "bin/syntax": "failed",
      "bin/report": "failed",
      "bin/node-script": "passed",
    });
    expect(bySubject(results)["bin/report"]).toMatchObject({
      certain: true,
      fix: expect.stringContaining("has no perl"),
    });
  });

  test("an extension goes from init to shutdown with the layer's example", async () => {
    const example = {
      "layers/a/example/index.mjs": "export const handler = async ({ ok }) => ok.length",
      "layers/a/example/event.json": { ok: "" },
    };
    const cwd = project({ "extensions/e": plainExtension() }, { kind: "extension" }, example);
    expect(await run(cwd, [])).toMatchObject([{ subject: "extensions/e", status: "passed" }]);
    writeFiles(cwd, { "layers/a/example/event.json": {} });
    expect(await run(cwd, [], 1)).toMatchObject([{ reason: expect.stringContaining("TypeError"), certain: false }]);
    // What only the example lacks does not stop a publish.
    writeFiles(cwd, { "layers/a/example/index.mjs": 'import "absent"' });
    expect(await run(cwd, [], 1)).toMatchObject([{ reason: expect.stringContaining("'absent'"), certain: false }]);
  });

  test("a wrapper that needs a command which Lambda lacks fails, and no import is blamed", async () => {
    const files = {
      "bin/wrap": '#!/bin/sh\nset -e\nwhich sh\nexec "$@"',
      ...packages({ sound: [{}, { "index.js": "" }] }),
    };
    const cwd = project(files, { kind: "wrapper", env: { AWS_LAMBDA_EXEC_WRAPPER: "/opt/bin/wrap" } });
    expect(await run(cwd, [], 1)).toMatchObject([
      { subject: "sound", status: "skipped" },
      { subject: "bin/wrap", certain: true, reason: expect.stringContaining("which: command not found") },
    ]);
  });

  test("an external package comes from the project's layer that has it, or is reported", async () => {
    const cwd = tempFolder({
      "layers/a/src/main.ts": 'import "shared";',
      "layers/a/layer.json": {
        kind: "extension",
        runtimes: [RUNTIME],
        build: { with: "script", external: ["shared"] },
      },
    });
    const wanted = ["a", "--arch", hostArch];
    expect(await run(cwd, wanted, 1)).toMatchObject([
      { subject: "shared", reason: expect.stringContaining("none of the project's layers") },
      { subject: "extensions/a", certain: false },
    ]);
    writeFiles(cwd, {
      "layers/b/shared.js": plainExtension({ name: "a" }),
      "layers/b/layer.json": { kind: "dependency", files: { "nodejs/node_modules/shared/index.js": "shared.js" } },
    });
    expect(statuses(await run(cwd, wanted))).toEqual({ "extensions/a": "passed" });
  });
});
