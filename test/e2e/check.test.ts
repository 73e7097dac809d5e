import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { linkEntry } from "../../cli/zip/entry.ts";
import { layerkit, layerkitJson, onLinux, withoutDeprecations } from "../support/cli.ts";
import { fakeControlPlane } from "../support/control-plane.ts";
import { elf } from "../support/elf.ts";
import { tempFolder, withMode, writeFiles } from "../support/project.ts";
import { rawZip } from "../support/sandbox.ts";

const rules = ({ findings }) => withoutDeprecations(findings).map(({ rule }) => rule);
const layer = (config) => ({
  "layers/a/layer.json": {
    kind: "dependency",
    architectures: ["arm64"],
    files: { ".": "opt" },
    ...config,
  },
});

test("an error stops build and publish, leaves the last good zip, and can be silenced", async () => {
  const plane = await fakeControlPlane();
  const root = tempFolder({
    ...layer(),
    "layers/a/opt/bin/t": elf({ arch: "arm64", program: true }),
  });
  const [{ zip }] = (await layerkitJson(root, ["build"])).artifacts;
  const good = readFileSync(zip);

  writeFiles(root, { "layers/a/opt/bin/t": elf({ program: true }) });
  expect((await layerkitJson(root, ["check"], { exitCode: 1 })).findings).toEqual([
    {
      rule: "wrong-architecture",
      severity: "error",
      path: "bin/t",
      message: expect.stringContaining("exec format error"),
      fix: expect.any(String),
      layer: "a",
      arch: "arm64",
    },
  ]);
  expect((await layerkit(root, ["build"])).stderr).toMatch(
    /error \[wrong-architecture\] bin\/t\n.*\n( {2}.*\n)*\nerror: The checks found 1 error in a for arm64\./,
  );
  const refused = await layerkitJson(root, ["publish", "--region", "eu-west-1"], {
    exitCode: 1,
    env: plane.env,
  });
  expect([refused.error.code, rules(refused), plane.calls]).toEqual(["check-failed", ["wrong-architecture"], []]);
  expect(readFileSync(zip)).toEqual(good);

  writeFiles(root, layer({ check: { ignore: [{ rule: "wrong-architecture", path: "bin/t" }] } }));
  await layerkitJson(root, ["build"]);
});

test("declaring an older runtime, or a budget, checks an unchanged layer again", async () => {
  const needs = { needed: ["libc.so.6"], versions: { "libc.so.6": "GLIBC_2.34" } };
  const root = tempFolder({
    ...layer({ runtimes: ["java25"] }),
    "layers/a/opt/bin/t": elf({ arch: "arm64", program: true, ...needs }),
  });
  await layerkitJson(root, ["build"]);
  expect(rules(await layerkitJson(root, ["check", "layers/a/", "--runtime", "java17"], { exitCode: 1 }))).toContain(
    "glibc-version",
  );
  writeFiles(root, layer({ runtimes: ["java17"] }));
  expect(rules(await layerkitJson(root, ["build"], { exitCode: 1 }))).toContain("glibc-version");
  writeFiles(root, layer({ runtimes: ["java25"], check: { budget: { zipped: "10 B" } } }));
  expect(rules(await layerkitJson(root, ["build"], { exitCode: 1 }))).toEqual(["budget"]);
  expect(readdirSync(join(root, "dist"))).toEqual(["a-arm64.json", "a-arm64.zip"]);
});

test("a secret is a warning on every build, fails --strict, and stops a publish that shares", async () => {
  const { env, count } = await fakeControlPlane();
  const root = tempFolder({
    ...layer({ publish: { regions: ["eu-west-1"] } }),
    "layers/a/opt/.env": "TOKEN=abc",
  });
  expect(rules(await layerkitJson(root, ["check"]))).toEqual(["env-file"]);
  expect(existsSync(join(root, "dist"))).toBe(false);
  await layerkitJson(root, ["check", "--strict"], { exitCode: 1 });
  await layerkitJson(root, ["publish"], { env });
  expect((await layerkit(root, ["build"])).stderr).toContain("warning [env-file] .env");

  writeFiles(root, layer({ publish: { regions: ["eu-west-1"], share: { accounts: ["012345678901"] } } }));
  expect((await layerkitJson(root, ["publish"], { env, exitCode: 1 })).error.message).toContain("would be shared");
  expect(count("AddLayerVersionPermission")).toBe(0);
});

test("for someone's zip or folder it says what it assumed, and flags replace that", async () => {
  const module = { "python/p/_a.cpython-313-aarch64-linux-gnu.so": elf({ arch: "arm64" }) };
  const zip = await rawZip(module);
  const folder = tempFolder({ "x/bootstrap": withMode(0o644, "#!/bin/sh\n") });
  const { layers, findings } = await layerkitJson(folder, ["check", zip]);
  expect(withoutDeprecations(findings)).toEqual([]);
  expect(layers[0].assumptions.join(" ")).toMatch(/Architecture arm64, from its binaries.*Runtime python3\.13/);

  const told = await layerkitJson(folder, ["check", zip, "--arch", "arm64", "--runtime", "python3.14"], {
    exitCode: 1,
  });
  expect([rules(told), told.layers[0].assumptions]).toEqual([["python-module"], []]);
  expect(rules(await layerkitJson(folder, ["check", "x"], { exitCode: 1 }))).toEqual(["not-executable"]);
  expect(
    rules(
      await layerkitJson(folder, ["check", zip, await rawZip({ python: "" }), "--together"], {
        exitCode: 1,
      }),
    ),
  ).toEqual(["overwritten"]);
});

test("--ignore silences a rule in anyone's zip, for check and for publish", async () => {
  const zip = await rawZip({ "a/x": [0o600, "x"], "b/x": [0o600, "x"], "c/x": [0o600, "x"] });
  const root = tempFolder();
  const check = (value, exitCode) => layerkitJson(root, ["check", zip, "--ignore", value], { exitCode });
  expect((await check("litter,unreadable:{a,b}", 1)).findings.map(({ path }) => path)).toEqual(["c/x"]);
  expect((await check("unreadable")).findings).toEqual([]);
  expect((await check("unredable", 2)).error.fix).toContain('"unreadable"');

  const { env, count } = await fakeControlPlane();
  const publish = ["publish", zip, "--name", "a", "--arch", "any", "--runtime", "any", "--region", "eu-west-1"];
  await layerkitJson(root, publish, { env, exitCode: 1 });
  await layerkitJson(root, [...publish, "--ignore", "unreadable"], { env });
  expect(count("PublishLayerVersion")).toBe(1);
});

test("many findings with one cause are shown as one", async () => {
  const files = Array.from({ length: 20 }, (_, n) => [
    `bin/t${n}`,
    [0o755, elf({ needed: [n ? "libx.so" : "liby.so"] })],
  ]);
  const { stdout } = await layerkit(tempFolder(), ["check", await rawZip(Object.fromEntries(files))]);
  expect(stdout.match(/It needs \S+/g)).toEqual(["It needs liby.so,", "It needs libx.so,"]);
  expect(stdout).toContain("and 15 more with the same cause");
});

test("a runtime that layerkit chose does not fail --strict when its date passes, but a declared one does", async () => {
  const script = { kind: "extension", architectures: "any", build: { with: "script" } };
  const root = tempFolder({
    "layers/a/layer.json": script,
    "layers/a/src/main.ts": "console.log(1);",
    "later.cjs": 'Date.prototype.toISOString = () => "2040-01-01T00:00:00.000Z";',
  });
  const env = { NODE_OPTIONS: `--require ${JSON.stringify(join(root, "later.cjs"))}` };
  await layerkitJson(root, ["check", "--strict"], { env });
  writeFiles(root, { "layers/a/layer.json": { ...script, runtimes: ["nodejs22.x"] } });
  const { findings } = await layerkitJson(root, ["check", "--strict"], { env, exitCode: 1 });
  expect(findings).toMatchObject([{ rule: "deprecated-runtime" }]);
});

test.each([
  ["layer.zp", { "layer.zip": "" }, /no file, folder or layer.*Did you mean "layer.zip"/s],
  ["layer.zp", { ...layer(), "layer.zip": "" }, /Did you mean "layer.zip"/],
  ["arn:aws:lambda:eu-west-1:123456789012:layer:x:1", {}, /is an ARN/],
])("a mistaken name is explained: %s", async (name, files, explanation) => {
  expect(await layerkit(tempFolder(files), ["check", name])).toMatchObject({
    exitCode: 2,
    stderr: expect.stringMatching(explanation),
  });
});

test.runIf(onLinux)("a folder that is too deep is refused", async () => {
  const root = tempFolder();
  execFileSync("mkdir", ["-p", "d/".repeat(2500)], { cwd: root });
  const { stderr } = await layerkit(root, ["check", "d"]);
  // Node cannot remove it.
  execFileSync("rm", ["-r", "d"], { cwd: root });
  expect(stderr).toContain("The path is too long");
});

/** A zip of 10 MB of zeros, changed by `edit`, which gets the offset of its directory entry. */
async function tampered(edit) {
  const bytes = readFileSync(await rawZip({ zeros: Buffer.alloc(1e7) }));
  return edit(bytes, bytes.lastIndexOf("PK\x01\x02")) ?? bytes;
}

test.each([
  [() => Buffer.from("<html>"), "it is not a zip"],
  [() => Buffer.alloc(0), "it is not a zip"],
  [(bytes) => bytes.subarray(0, 500), "it is cut short"],
  [(bytes, at) => void bytes.writeUInt32LE(100, at + 24), "zeros does not inflate to the size that it declares"],
  [(bytes, at) => void bytes.writeUInt32LE(2e7, at + 24), "zeros is not the size that it declares"],
  [(bytes, at) => void bytes.writeUInt16LE(1, at + 8), "zeros is encrypted"],
])("bad zip %# is refused", async (edit, reason) => {
  const { error } = await layerkitJson(tempFolder({ "a.zip": await tampered(edit) }), ["check", "a.zip"], {
    exitCode: 1,
  });
  expect(error).toMatchObject({ code: "bad-zip", message: expect.stringContaining(reason) });
});

test.each([
  [(bytes, at) => void bytes.writeUInt32LE(4e9, at + 24), "unzipped-size"],
  [(bytes, at) => void bytes.writeUInt32LE(1, at + 16), "bad-checksum"],
])("bad zip %# gives a finding", async (edit, rule) => {
  const root = tempFolder({ "a.zip": await tampered(edit) });
  expect(rules(await layerkitJson(root, ["check", "a.zip"], { exitCode: 1 }))).toEqual([rule]);
});

test("nothing is unpacked outside its folder, by name or through a link", async () => {
  const [outside, TMPDIR] = [tempFolder(), tempFolder()];
  const throughLink = await rawZip({ door: linkEntry("", outside), "door/x": "" });
  const byName = readFileSync(await rawZip({ "aa/aa/aa/x": "" }))
    .toString("latin1")
    .replaceAll("aa/", "../");
  const root = tempFolder({ "up.zip": Buffer.from(byName, "latin1") });
  for (const zip of [throughLink, "up.zip"]) {
    expect((await layerkitJson(root, ["invoke", zip], { exitCode: 1, env: { TMPDIR } })).error.code).toMatch(
      /collision|bad-zip/,
    );
  }
  expect([readdirSync(outside), readdirSync(TMPDIR)]).toEqual([[], []]);
});

test("a name cannot put control characters on the terminal", async () => {
  const { stdout } = await layerkit(tempFolder(), ["check", await rawZip({ "a\x1b[2J\n::error::b": [0o600, "x"] })]);
  expect(stdout).toContain("a\\u001b[2J\\n::error::b");
  expect(stdout).not.toContain("\x1b");
});
