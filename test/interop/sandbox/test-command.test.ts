// What `layerkit test` can do only with user namespaces, and real binaries.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { expect, test } from "vitest";
import { layerkit, layerkitJson } from "../../support/cli.ts";
import { fakeControlPlane } from "../../support/control-plane.ts";
import { tempFolder, writeFiles } from "../../support/project.ts";
import { rawZip } from "../../support/sandbox.ts";
import { serve } from "../../support/server.ts";

const layerWith = (code, settings) => ({
  "layers/a/index.mjs": code,
  "layers/a/package.json": { exports: { import: "./index.mjs" } },
  "layers/a/layer.json": {
    kind: "dependency",
    architectures: "any",
    runtimes: ["nodejs24.x"],
    files: {
      "nodejs/node_modules/mine/index.mjs": "index.mjs",
      "nodejs/node_modules/mine/package.json": "package.json",
    },
    test: settings,
  },
});

test("there is no network, unless the settings allow it", async () => {
  let requests = 0;
  const { url } = await serve((_request, _body, response) => response.end(String(++requests)));
  const cwd = tempFolder(layerWith(`await fetch("${url}")`));
  const { results } = await layerkitJson(cwd, ["test"], { exitCode: 1 });
  expect([results[0].reason, requests]).toEqual([expect.stringContaining("fetch failed"), 0]);
  writeFiles(cwd, layerWith(`await fetch("${url}")`, { network: true }));
  await layerkitJson(cwd, ["test"]);
  expect(requests).toBe(1);
});

test.each([
  ["x86_64", "gcc"],
  ["arm64", "aarch64-linux-gnu-gcc"],
])("a program for %s is linked, and not started", async (arch, compiler) => {
  const cwd = tempFolder({
    "main.c": "int helper(void); int main(void) { return helper(); }",
    "helper.c": "int helper(void) { return 7; }",
  });
  const compile = (words) => execa(compiler, words.split(" "), { cwd });
  await compile("-shared -fPIC helper.c -o libhelper.so");
  await compile("-shared -fPIC helper.c -o libabsent.so");
  await compile("main.c -L. -lhelper -o linked");
  await compile("main.c -L. -labsent -o unlinked");
  await compile("main.c helper.c -static -o static");
  const file = (name) => [0o755, readFileSync(join(cwd, name))];
  const programs = ["linked", "static", "unlinked"].map((name) => [`bin/${name}`, file(name)]);
  const zip = await rawZip({ ...Object.fromEntries(programs), "lib/libhelper.so": file("libhelper.so") });
  expect(
    (await layerkitJson(cwd, ["test", zip, "--runtime", "provided.al2023"], { exitCode: 1 })).results,
  ).toMatchObject([
    { subject: "bin/linked", arch, status: "passed" },
    { subject: "bin/static", status: "passed" },
    { subject: "bin/unlinked", certain: true, fix: "Amazon Linux 2023 has no libabsent.so. Ship it in lib/." },
  ]);
});

test("publish stops at a certain failure and warns of another; --no-test and --no-build run nothing", async () => {
  const plane = await fakeControlPlane();
  const cwd = tempFolder(layerWith('import "absent"'));
  const publish = (...flags) => layerkit(cwd, ["publish", "--region", "eu-west-1", ...flags], { env: plane.env });
  expect(await publish()).toMatchObject({
    exitCode: 1,
    stderr: expect.stringMatching(/error: mine in a does not load on nodejs24.x: .*'absent'.*\n.*--no-test/),
  });
  expect(plane.calls).toEqual([]);
  for (const flag of ["--no-test", "--no-build"]) expect((await publish(flag)).exitCode).toBe(0);

  writeFiles(cwd, layerWith('throw new Error("no DATABASE_URL")'));
  expect(await publish()).toMatchObject({
    exitCode: 0,
    stderr: expect.stringMatching(/warning: mine in a .*no DATABASE_URL/),
  });
  expect(plane.count("PublishLayerVersion")).toBe(2);
});
