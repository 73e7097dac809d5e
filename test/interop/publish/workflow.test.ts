import { cpSync, mkdirSync, readdirSync, readFileSync, statSync } from "node:fs";
import { basename, join } from "node:path";
import { execa } from "execa";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { runnerFiles } from "../../support/actions.ts";
import { layerkitJson, repoRoot, testEnv } from "../../support/cli.ts";
import { emptyFolder, tempFolder, writeFiles } from "../../support/project.ts";
import { actionlint } from "../tools/actionlint.ts";
import { startMoto } from "../tools/moto.ts";

/** Runs a job on a machine of its own: `run` steps for real, and copies for checkout and artifacts. */
async function runJob({ steps }, { workflow, repository, artifacts, env, matrix = {} }) {
  const [workspace, temp, runner] = [tempFolder(), tempFolder(), runnerFiles()];
  const values = { "runner.temp": temp, "always()": true };
  for (const [name, value] of Object.entries(matrix)) values[`matrix.${name}`] = value;
  const GITHUB_PATH = join(tempFolder({ path: "" }), "path");
  const fill = (text) => text.replace(/\$\{\{ (\S+) \}\}/g, (_all, name) => values[name]);
  const place = (path) => (path.startsWith("$") ? fill(path) : join(workspace, path));

  for (const { if: condition = "always()", uses = "", with: inputs = {}, run, env: own = {} } of steps) {
    if (!values[condition]) continue;
    if (uses.startsWith("actions/checkout")) cpSync(repository, workspace, { recursive: true });
    if (uses.startsWith("actions/upload-artifact")) {
      const source = place(inputs.path);
      cpSync(source, join(artifacts, fill(inputs.name), statSync(source).isFile() ? basename(source) : ""), {
        recursive: true,
      });
    }
    if (uses.startsWith("actions/download-artifact")) {
      const wanted = readdirSync(artifacts).filter(
        (name) => name === inputs.name || (inputs.pattern && name.startsWith(inputs.pattern.slice(0, -1))),
      );
      for (const name of wanted) cpSync(join(artifacts, name), place(inputs.path), { recursive: true });
    }
    if (!run) continue;
    const variables = Object.fromEntries(Object.entries(own).map(([name, value]) => [name, fill(value)]));
    const PATH = readFileSync(GITHUB_PATH, "utf8").replaceAll("\n", ":") + testEnv.PATH;
    await execa("bash", ["-eo", "pipefail", "-c", run], {
      cwd: join(workspace, workflow.defaults.run["working-directory"]),
      env: { ...testEnv, ...runner.env, ...env, ...variables, RUNNER_TEMP: temp, GITHUB_PATH, PATH },
      extendEnv: false,
    });
  }
  return runner.outputs();
}

test("the generated workflow passes actionlint, and its steps publish every layer", async () => {
  const repository = tempFolder({ ".git": emptyFolder });
  const project = join(repository, "my infra");
  mkdirSync(project);
  await layerkitJson(project, ["new", "extension", "hello", "--template", "script"]);
  writeFiles(join(project, "layers/tool"), {
    "layer.json": { kind: "dependency", architectures: ["x86_64"], build: { with: "cargo" } },
    "Cargo.toml": '[package]\nname = "tool"\nedition = "2021"\n',
    "src/main.rs": "fn main() {}",
  });
  // A stand-in for the installed package, whose own installation is tested elsewhere.
  const installed = tempFolder({
    "package.json": { name: "layerkit", version: "1.0.0", bin: "cli.mjs" },
    "cli.mjs": `#!/usr/bin/env node\nimport ${JSON.stringify(join(repoRoot, "lib/cli/main.js"))};`,
  });
  await execa("npm", ["install", "--save-dev", "--package-lock-only", "--prefix", project, installed]);
  const { file } = await layerkitJson(project, ["new", "workflow"]);
  expect((await layerkitJson(project, ["new", "workflow"], { exitCode: 2 })).error.code).toBe("file-exists");
  expect((await actionlint(file)).stdout).toBe("");

  const workflow = parse(readFileSync(file, "utf8"));
  const { env, aws } = await startMoto();
  const run = { workflow, repository, artifacts: tempFolder(), env: { ...env, AWS_REGION: "eu-west-1" } };
  const { matrix } = await runJob(workflow.jobs.plan, run);
  for (const entry of JSON.parse(matrix)) await runJob(workflow.jobs.build, { ...run, matrix: entry });
  const { arns } = await runJob(workflow.jobs.publish, run);

  const { Layers } = await aws("lambda", "list-layers");
  expect(
    Object.fromEntries(
      Layers.map(({ LayerName, LatestMatchingVersion }) => [
        LayerName,
        { "eu-west-1": LatestMatchingVersion.LayerVersionArn },
      ]),
    ),
  ).toEqual(JSON.parse(arns));
  expect(Layers).toHaveLength(3);
  expect(readdirSync(join(run.artifacts, "published"))).toEqual(["published.json"]);
});
