import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { layerkitJson, onLinux } from "../support/cli.ts";
import { elf } from "../support/elf.ts";
import { emptyFolder, tempFolder, withMode, writeFiles } from "../support/project.ts";

// These check the command that would run, with stand-ins for Rust. The interop tests run the real one.

function withRust({ targets = [], zigbuild = true, ...layer }) {
  const tools = tempFolder({
    ...Object.fromEntries(targets.map((target) => [`lib/rustlib/${target}`, emptyFolder])),
    rustc: withMode(0o755, '#!/bin/sh\n[ "$1" = --version ] && echo "rustc 1.2.3" || echo "$PATH"'),
    cargo: withMode(
      0o755,
      '#!/bin/sh\nhere=$PATH; echo "$@" > "$here/arguments"; echo "{\\"executable\\":\\"$here/program\\"}"',
    ),
    program: elf({ arch: "arm64", program: true }),
    ...(zigbuild && { "cargo-zigbuild": withMode(0o755, "") }),
  });
  const root = tempFolder({
    "layers/a/Cargo.toml": "",
    "layers/a/layer.json": { kind: "extension", build: { with: "cargo" }, ...layer },
  });
  const build = (exitCode) => layerkitJson(root, ["build", "--arch", "arm64"], { env: { PATH: tools }, exitCode });
  return { root, tools, build, args: () => readFileSync(join(tools, "arguments"), "utf8") };
}

const GNU = "aarch64-unknown-linux-gnu";
const MUSL = "aarch64-unknown-linux-musl";

test.runIf(onLinux).each([
  [{ targets: [GNU], runtimes: ["java25"] }, `zigbuild --target=${GNU}.2.34 --release`],
  [{ targets: [GNU], runtimes: ["java25", "java17"] }, `zigbuild --target=${GNU}.2.26 --release`],
  [{ targets: [MUSL], zigbuild: false, build: { with: "cargo", libc: "musl" } }, `build --target=${MUSL} --release`],
])("%j runs cargo %s", async (setting, command) => {
  const { root, build, args } = withRust(setting);
  await build(0);
  expect(args().slice(0, command.length)).toBe(command);
  expect(args()).toContain(`--remap-path-prefix=${root}=/project`);
});

test.runIf(onLinux)("what is missing is named, with the commands that install it", async () => {
  expect((await withRust({ zigbuild: false }).build(1)).error.fix).toBe(
    `Run: rustup target add ${GNU} && pip install cargo-zigbuild`,
  );
});

test.runIf(onLinux)("a missing zig is not blamed on the source", async () => {
  const { tools, build } = withRust({ targets: [GNU] });
  writeFiles(tools, { cargo: withMode(0o755, "#!/bin/sh\necho 'Error: Failed to find zig' >&2; exit 1") });
  expect((await build(1)).error.fix).toContain("pip install ziglang");
});

test.each([
  ["cargo", "rustup"],
  ["go", "Install Go"],
])("with no %s at all, it says what to install", async (builder, fix) => {
  const root = tempFolder({
    "layers/a/Cargo.toml": "",
    "layers/a/layer.json": { kind: "extension", build: { with: builder } },
  });
  expect((await layerkitJson(root, ["build"], { env: { PATH: "" }, exitCode: 1 })).error.fix).toContain(fix);
});
