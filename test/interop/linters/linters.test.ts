// Each language's usual linter, on all of our files in it. Rust's runs in the suite `compiled`.
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { execa } from "execa";
import { expect, test } from "vitest";
import { repoRoot } from "../../support/cli.ts";
import { actionlint } from "../tools/actionlint.ts";
import { pythonTool, toolsFolder } from "../tools/paths.ts";

const run = execa({ cwd: repoRoot, reject: false, all: true });
const tracked = (await run`git ls-files`).stdout.split("\n");
const named = (pattern) => tracked.filter((file) => pattern.test(file));

async function expectClean(program, args, files, options) {
  expect(files.length).toBeGreaterThan(0);
  const { exitCode, all } = await run(options ?? {})(program, [...args, ...files]);
  expect(exitCode, all).toBe(0);
  return all;
}

test("shellcheck", async () => {
  const scripts = tracked.filter(
    (file) => file.endsWith(".sh") || /^#!.*\b(ba)?sh\n/.test(readFileSync(join(repoRoot, file), "utf8")),
  );
  await expectClean(pythonTool("shellcheck"), [], scripts);
});

test("ruff", async () => {
  await expectClean(pythonTool("ruff"), ["check", "--no-cache"], named(/\.py$/));
  await expectClean(pythonTool("ruff"), ["format", "--check", "--no-cache"], named(/\.py$/));
});

test("mypy", async () => {
  const strict = ["--strict", "--cache-dir", join(toolsFolder, "mypy")];
  const isExample = (file) => file.endsWith("/index.py");
  await expectClean(
    pythonTool("mypy"),
    strict,
    named(/\.py$/).filter((file) => !isExample(file)),
  );
  // Each is a module named index, so each has a run of its own.
  const env = { MYPYPATH: "layers/after-response/clients" };
  for (const example of named(/\.py$/).filter(isExample))
    await expectClean(pythonTool("mypy"), strict, [example], { env });
});

test("go vet and gofmt", async () => {
  for (const module of named(/\/go\.mod$/))
    await expectClean("go", ["vet"], ["./..."], { cwd: join(repoRoot, dirname(module)) });
  expect(await expectClean("gofmt", ["-l"], named(/\.go$/))).toBe("");
});

test("Ruby's own warnings", async () => {
  for (const file of named(/\.rb$/)) expect(await expectClean("ruby", ["-wc"], [file])).toBe("Syntax OK");
});

test("lintr", async () => {
  // The runtime's files share one environment, which the usage linter cannot see.
  const linters = "linters_with_defaults(line_length_linter(120), object_usage_linter = NULL, cyclocomp_linter = NULL)";
  const script = `library(lintr); for (file in commandArgs(TRUE)) print(lint(file, ${linters}))`;
  expect(await expectClean("Rscript", ["-e", script], named(/\.R$/))).toBe("");
});

test("this repository's workflows pass actionlint", async () => {
  const folder = join(repoRoot, ".github/workflows");
  expect((await actionlint(...readdirSync(folder).map((name) => join(folder, name)))).stdout).toBe("");
});
