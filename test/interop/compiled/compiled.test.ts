import { readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { execa } from "execa";
import { describe, expect, test, vi } from "vitest";
import { tryReadElf } from "../../../cli/binary/elf.ts";
import { bufferEntry } from "../../../cli/zip/entry.ts";
import { buildOne, layerkitJson, repoRoot, withoutDeprecations } from "../../support/cli.ts";
import { tempFolder, writeFiles } from "../../support/project.ts";
import { zipContents } from "../../support/zip.ts";
import { awsNodeRuntime } from "../tools/aws-runtimes.ts";
import { startEmulator } from "../tools/emulator.ts";
import { loadLayer } from "../tools/layers.ts";
import { pythonTool, toolsFolder } from "../tools/paths.ts";

const env = { PATH: `${pythonTool("")}:${process.env.PATH}` };

async function scaffold(template, root = tempFolder()) {
  await layerkitJson(root, ["new", "extension", "e", "--template", template]);
  return { root, cwd: join(root, "layers/e") };
}

async function expectItsWholeLife(root, ...args) {
  const { invocations, logs } = await layerkitJson(root, ["invoke", "--timeout", "60", ...args], { env });
  expect(logs.filter(({ source }) => source === "extension:e").map(({ line }) => line)).toEqual([
    `invoked: ${invocations[0].requestId}`,
    expect.stringMatching(/^received function: ".*hello from the function"$/),
    "stopping: spindown",
  ]);
}

describe.each(["go", "rust"])("the %s template", (template) => {
  test("is small, passes the checks, gets the logs, runs under AWS's emulator, and is the same from elsewhere", async () => {
    const { root, cwd } = await scaffold(template);
    const { zip, zippedBytes, codeSha256 } = await buildOne(root, { env });
    expect(zippedBytes).toBeLessThan(5 * 2 ** 20);
    const { findings } = await layerkitJson(root, ["check", "--arch", "x86_64"], { env });
    expect(withoutDeprecations(findings)).toEqual([]);
    await expectItsWholeLife(root);
    expect(await loadLayer(root, "e")).toEqual(
      ["nodejs", "python", "provided"].map((each) => `passed extensions/e on ${each}`),
    );
    expect((await buildOne(root, { env })).cached).toBe(true);

    const emulator = await startEmulator({ zips: [zip], task: join(cwd, "example"), command: await awsNodeRuntime() });
    expect(await emulator.invoke(1)).toBe('{"received":1}');
    await vi.waitFor(() => expect(emulator.log()).toContain("invoked: "));

    const { content } = (await zipContents(zip)).get("extensions/e");
    expect([root, `${homedir()}/`, repoRoot].filter((path) => content.includes(path))).toEqual([]);
    expect(tryReadElf(bufferEntry("", content)).needed.length === 0).toBe(template === "go");
    const elsewhere = await scaffold(template);
    expect(
      (await buildOne(elsewhere.root, { env: { ...env, GOFLAGS: "-race", RUSTFLAGS: "-Copt-level=0" } })).codeSha256,
    ).toBe(codeSha256);
  }, 900_000);
});

test("the Go build for arm64 runs under qemu, and a compile error has its line", async () => {
  const { root, cwd } = await scaffold("go");
  await expectItsWholeLife(root, "--arch", "arm64");
  writeFiles(cwd, { "broken.go": "package main\n\nvar x int = y\n" });
  expect((await layerkitJson(root, ["build"], { exitCode: 1 })).error.message).toContain(
    "broken.go:3:13: undefined: y",
  );
});

test("Go's package may be a bare folder, and must be a program", async () => {
  const root = tempFolder({
    "layers/a/go.mod": "module a\n\ngo 1.21\n",
    "layers/a/cmd/x/main.go": "package main\n\nfunc main() {}\n",
    "layers/a/lib/lib.go": "package lib\n",
  });
  const choose = (name) =>
    writeFiles(root, { "layers/a/layer.json": { kind: "dependency", build: { with: "go", package: name } } });
  choose("cmd/x");
  await buildOne(root);
  expect((await buildOne(root, { env: { GOEXPERIMENT: "nogreenteagc", GOFIPS140: "latest" } })).cached).toBe(true);
  choose("./lib");
  expect((await layerkitJson(root, ["build", "--arch", "x86_64"], { exitCode: 1 })).error.message).toContain("main");
});

test("the Rust template passes clippy and rustfmt", async () => {
  const { cwd } = await scaffold("rust");
  await execa("cargo", ["fmt", "--check"], { cwd });
  const { stderr } = await execa(
    "cargo",
    ["clippy", "--target-dir", join(toolsFolder, "clippy"), "--", "--deny", "warnings"],
    { cwd },
  );
  expect(stderr).toContain("Checking extension");
}, 900_000);

test("the C example in the docs builds for both architectures, and runs", async () => {
  const page = readFileSync(join(repoRoot, "docs/other-languages.md"), "utf8");
  const root = tempFolder({
    "layers/c/layer.json": /```jsonc\n(.*?)```/s.exec(page)[1],
    "layers/c/build.sh": /```sh\n(# build\.sh.*?)```/s.exec(page)[1],
    "layers/c/hello.c": '#include <stdio.h>\nint main(void) { puts("hello"); }',
    "layers/c/example/index.mjs":
      'import { execSync } from "node:child_process"; export const handler = () => execSync("hello") + ""',
  });
  const { artifacts } = await layerkitJson(root, ["build"]);
  expect((await layerkitJson(root, ["invoke"])).invocations[0].payload).toBe('"hello\\n"');
  await execa("unzip", ["-q", artifacts[1].zip], { cwd: root });
  expect((await execa("qemu-aarch64-static", ["bin/hello"], { cwd: root })).stdout).toBe("hello");
});
