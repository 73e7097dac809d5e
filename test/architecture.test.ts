// docs/architecture.md says what may import what, and the linter keeps it so. This shows that it does.
import { copyFileSync, mkdirSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { expect, test } from "vitest";
import { repoRoot } from "./support/cli.ts";
import { tempFolder } from "./support/project.ts";

const STAGES = ["build", "check", "sandbox", "publish", "scaffold"];
const folders = readdirSync(join(repoRoot, "cli"), { withFileTypes: true })
  .filter((entry) => entry.isDirectory())
  .map(({ name }) => name);
const shared = folders.filter((name) => ![...STAGES, "api", "commands", "ui"].includes(name));

const importing = (from, to) => [`cli/${from}/to-${to}.ts`, `export { x } from "../${to}/x.ts";`];
const pairs = (froms, tos) => froms.flatMap((from) => tos.flatMap((to) => (to === from ? [] : [importing(from, to)])));

const FORBIDDEN = [
  ...pairs([...STAGES, ...shared], [...STAGES, "api", "commands", "ui"]),
  ...pairs(["api"], ["commands", "ui"]),
  ...pairs(["commands"], [...STAGES, ...shared]),
  ...pairs(["ui"], [...STAGES, "commands"]),
  ["cli/build/deep/lazy.ts", 'await import("../../check/x.ts");'],
  ["cli/build/types.ts", 'export type { X } from "../check/x.ts";'],
  ["cli/api/aws.ts", 'export { x } from "@aws-sdk/client-s3";'],
  ["cli/api/logs.ts", 'console.log("x");'],
  ["cli/commands/writes.ts", 'process.stdout.write("x");'],
  ["cli/sandbox/writes.ts", 'process.stderr.write("x");'],
  ["cli/build/imports-stream.ts", 'import { stdout } from "node:process"; stdout.write("x");'],
  ["cli/build/imports-console.ts", 'import { log } from "node:console"; log("x");'],
  ["cli/build/spinner.ts", 'import ora from "ora"; ora().start();'],
  ["cli/api/prompt.ts", 'await import("@clack/prompts");'],
  ["cli/build/takes-stream.ts", 'const { stderr } = process; stderr.write("x");'],
  ["cli/publish/through-export.ts", 'export { startSandbox } from "../testing.ts";'],
  ["cli/build/through-package.ts", 'export { check } from "layerkit";'],
  ["cli/api/through-program.ts", 'export { runProgram } from "../program.ts";'],
  ["sdk/package-by-path.ts", 'export { x } from "../node_modules/zod/index.js";'],
  ["sdk/cli.ts", 'export { x } from "../cli/errors.ts";'],
  ["sdk/package.ts", 'export { x } from "zod";'],
];
const ALLOWED = [
  ...pairs([...STAGES, "api"], shared),
  ...pairs(["api"], STAGES),
  ...pairs(["commands"], ["api", "ui"]),
  ["cli/publish/aws/account.ts", 'export { x } from "@aws-sdk/client-s3";'],
  ["cli/ui/writes.ts", 'process.stdout.write("x");'],
  ["cli/ui/spinner.ts", 'import ora from "ora"; ora().start();'],
  ["cli/build/takes-platform.ts", "const { platform } = process; export const x = platform;"],
];

test("the linter refuses every import and print that breaks the layout, and no other", async () => {
  const cwd = tempFolder(Object.fromEntries([...FORBIDDEN, ...ALLOWED]));
  mkdirSync(join(cwd, "scripts"));
  for (const file of ["biome.json", "scripts/no-printing.grit"]) copyFileSync(join(repoRoot, file), join(cwd, file));
  const biome = join(repoRoot, "node_modules/@biomejs/biome/bin/biome");
  const args = [biome, "lint", "--vcs-enabled=false", "--reporter=github", "--max-diagnostics=none"];
  const { stdout } = await execa(process.execPath, args, { cwd, reject: false });
  const refused = [...stdout.matchAll(/^::error .*?file=[^,]*?((?:cli|sdk)[\\/][^,]+)/gm)];
  expect(new Set(refused.map(([, file]) => file.replaceAll("\\", "/")))).toEqual(
    new Set(FORBIDDEN.map(([file]) => file)),
  );
});

test("the manual names every folder of cli/", () => {
  const page = readFileSync(join(repoRoot, "docs/architecture.md"), "utf8");
  expect(folders.filter((name) => !page.includes(`\`${name}/\``))).toEqual([]);
});

test("--help loads only the few libraries that every command needs", () => {
  const [files, libraries] = [new Set([join(repoRoot, "lib/cli/main.js")]), new Set()];
  for (const file of files) {
    const code = readFileSync(file, "utf8");
    for (const [, path] of code.matchAll(/^(?:import|\} from).*"(\.[^"]+)";$/gm)) files.add(join(file, "..", path));
    for (const [, name] of code.matchAll(/^\/\/ .*node_modules\/([^/]+)/gm)) libraries.add(name);
  }
  expect([...libraries].sort()).toEqual(["commander", "env-paths", "is-safe-filename", "signal-exit"]);
});
