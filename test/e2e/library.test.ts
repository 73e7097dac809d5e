// The package's root export, imported by name as a user's script would.
import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { expect, test } from "vitest";
import { COMMANDS } from "../../cli/commands/index.ts";
import { layerkitJson, onWindows, repoRoot, testEnv } from "../support/cli.ts";
import { failFirst, fakeControlPlane, refusal } from "../support/control-plane.ts";
import { link, tempFolder } from "../support/project.ts";

const library = await import("layerkit");

const project = (files = {}) =>
  tempFolder({
    "layers/tool/layer.json": { kind: "dependency", files: { "bin/tool": "tool" } },
    "layers/tool/tool": "#!/bin/sh\necho hello\n",
    ...files,
  });

function script(cwd, source, env) {
  writeFileSync(join(cwd, "script.mjs"), source);
  return execa(process.execPath, ["script.mjs"], { cwd, env: { ...testEnv, ...env }, extendEnv: false });
}

test("the manual's examples print what their comments say, and nothing else", async () => {
  const page = readFileSync(join(repoRoot, "docs/library.md"), "utf8");
  const examples = [...page.matchAll(/^```js\n([\s\S]*?)^```/gm)].map(([, source]) => source);
  expect(examples).toHaveLength(2);
  const [cwd, plane] = [tempFolder({ "node_modules/layerkit": link(repoRoot) }), await fakeControlPlane()];
  for (const source of examples) {
    const { stdout, stderr } = await script(cwd, source, plane.env);
    expect(stdout.split("\n")).toEqual([...source.matchAll(/; \/\/ (.+)/g)].map(([, printed]) => printed));
    expect(stderr).toBe("");
  }
  expect(plane.versionsOf("eu-west-1", "hello-arm64")).toHaveLength(1);
});

test("every command is a function, which takes every one of its flags", async () => {
  for (const { name, options = [] } of COMMANDS) {
    const flags = options.filter(({ hidden }) => !hidden).map((option) => [option.attributeName(), undefined]);
    const call = library[name === "new" ? "create" : name]({ ...Object.fromEntries(flags), theLastOne: true });
    await expect(call, name).rejects.toMatchObject({ code: "usage", message: 'There is no option "theLastOne".' });
  }
});

test("a function returns exactly what --json prints, from a folder that is not the current one", async () => {
  const cwd = project();
  const [{ zip }] = (await library.build({ cwd })).artifacts;
  copyFileSync(zip, join(cwd, "copy.zip"));
  const calls = [
    [["build", "tool", "--arch", "arm64"], { layers: "tool", arch: "arm64" }],
    [["list"], {}],
    [["add"], {}],
    [["check", "tool", "copy.zip", "--together"], { layers: ["tool", "copy.zip"], together: true }],
    [
      ["publish", "--dry-run", "--offline", "--region", "eu-west-1"],
      { dryRun: true, offline: true, region: "eu-west-1" },
    ],
    [["completion", "zsh"], { shell: "zsh" }],
  ];
  for (const [args, options] of calls)
    expect(await library[args[0]]({ cwd, ...options }), args[0]).toStrictEqual(await layerkitJson(cwd, args));
});

test("a region that fails is in the result, and makes it not ok", async () => {
  const [cwd, plane] = [project({ "node_modules/layerkit": link(repoRoot) }), await fakeControlPlane()];
  plane.intercept = failFirst("PublishLayerVersion", refusal(403, "AccessDeniedException"));
  const source = `import { publish } from "layerkit";
    console.log(JSON.stringify(await publish({ arch: "arm64", region: ["eu-west-1", "us-east-1"] })));`;
  const { ok, results } = JSON.parse((await script(cwd, source, plane.env)).stdout);
  expect(ok).toBe(false);
  expect(results.map(({ status, error }) => error?.code ?? status).sort()).toEqual(["access-denied", "published"]);
});

test.each([
  [{ dryrun: true }, /no option "dryrun"/, /Did you mean "dryRun"/],
  [{ dryRun: "false" }, /dryRun cannot be 'false'/, /true or false/],
  [{ layers: [] }, /layers cannot be \[\]/, /leave the option out/],
  [{ region: [1] }, /region cannot be \[ 1 \]/, /string/],
  [["tool"], /options cannot be/, /one object/],
  [{ cwd: "no/such/folder" }, /is not a folder/, /cwd/],
  [{ cwd: "package.json/folder" }, /is not a folder/, /cwd/],
  [{ reporter: { warn: true } }, /reporter.warn is not a function/, /Give a function/],
])("publish(%j) is refused", async (options, message, fix) => {
  const error = await library.publish(options).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(library.LayerkitError);
  expect([error.message, error.fix]).toEqual([expect.stringMatching(message), expect.stringMatching(fix)]);
});

test("an event that JSON cannot hold is the caller's mistake, not a bug", async () => {
  await expect(library.invoke({ cwd: project(), event: { id: 1n } })).rejects.toMatchObject({
    code: "usage",
    message: expect.stringMatching(/^The option event cannot be written as JSON: .*BigInt/),
  });
});

test("several failed builds are one error with a code, which carries the others", async () => {
  const cwd = project({ "layers/tool/tool": "#!/bin/sh\r\necho hello\r\n" });
  const failed = { code: "check-failed", findings: [{ rule: "shebang-crlf" }] };
  await expect(library.build({ cwd })).rejects.toMatchObject({ ...failed, others: [failed] });
});

test("an error of the file system has a code and a fix too", async () => {
  await expect(library.build({ cwd: project({ dist: "a file" }) })).rejects.toMatchObject({
    code: "file-system",
    fix: "Move that file away.",
  });
});

test.each([
  ["passes a status function", (work) => work(() => {})],
  ["passes none", (work) => work()],
  ["drops the result", async (work) => void (await work())],
  ["never calls the work", () => {}],
])("a reporter gets the progress, and the build succeeds, if its step %s", async (_how, handle) => {
  const labels = [];
  const step = (label, work) => labels.push(label) && handle(work);
  const { artifacts } = await library.build({ cwd: project(), arch: "arm64", reporter: { step } });
  expect(labels).toEqual(["Building tool for arm64"]);
  expect(readFileSync(artifacts[0].zip)).toHaveLength(artifacts[0].zippedBytes);
});

test("messages show paths from each call's own cwd, as the command would there", async () => {
  const root = project({ "layers/tool/layer.json": { kind: "other" } });
  const messageFrom = (cwd) => library.build({ cwd }).catch(({ message }) => message);
  expect(await Promise.all([root, join(root, "layers")].map(messageFrom))).toEqual([
    expect.stringMatching(/^layers.tool.layer\.json:/),
    expect.stringMatching(/^tool.layer\.json:/),
  ]);
});

test("without a lockfile, each call resolves the dependencies once, and warns", async () => {
  const cwd = tempFolder({
    "node_modules/layerkit": link(repoRoot),
    "layers/deps/layer.json": { kind: "dependency", build: { with: "npm" } },
    "layers/deps/package.json": { dependencies: { ms: "2.1.3" } },
  });
  const source = `import { build } from "layerkit";
    for (const call of [1, 2]) await build({ reporter: { warn: (text) => console.log(call, text) } });`;
  expect((await script(cwd, source)).stdout.split("\n")).toEqual([
    expect.stringMatching(/^1 .* has no lockfile/),
    expect.stringMatching(/^2 .* has no lockfile/),
  ]);
});

test("dev serves until it is stopped", async () => {
  const server = await library.dev({ cwd: tempFolder(), layers: [], port: 0, isolate: false });
  const url = `${server.url}/2015-03-31/functions/f/invocations`;
  try {
    expect(await (await fetch(url, { method: "POST", body: '{"a":1}' })).json()).toEqual({ a: 1 });
  } finally {
    await server.stop();
  }
  await expect(fetch(url)).rejects.toThrow();
});

test.skipIf(onWindows)("a signal is left to the caller's listener, even one added with once", async () => {
  const [cwd, plane] = [project({ "node_modules/layerkit": link(repoRoot) }), await fakeControlPlane()];
  // `publish` takes a lock and `dev` has processes to end: each listens for signals.
  const source = `import { dev, publish } from "layerkit";
    process.once("SIGTERM", () => server.stop().then(() => setTimeout(() => console.log("stopped"), 50)));
    await publish({ arch: "arm64", region: "eu-west-1" });
    const server = await dev({ layers: [], port: 0, isolate: false });
    process.kill(process.pid, "SIGTERM");`;
  expect((await script(cwd, source, plane.env)).stdout).toBe("stopped");
});

test("the package ships the licence of each library that it bundles, and installs none of them", () => {
  const licenses = readFileSync(join(repoRoot, "lib/THIRD-PARTY-LICENSES.txt"), "utf8");
  const bundled = [...licenses.matchAll(/^-{80}\n\n(\S+) \d/gm)].map(([, name]) => name);
  expect(bundled).toEqual(expect.arrayContaining(["archiver", "commander", "zod", "zip-stream"]));
  expect(licenses).toContain(readFileSync(join(repoRoot, "node_modules/zod/LICENSE"), "utf8").trim());
  // isarray has its licence in its README only.
  expect(licenses).toMatch(/^isarray \S+\s+\(MIT\)\s+Copyright.+\s+Permission is hereby granted/m);
  const { dependencies } = JSON.parse(readFileSync(join(repoRoot, "package.json"), "utf8"));
  expect(bundled.filter((name) => name in dependencies)).toEqual([]);
});
