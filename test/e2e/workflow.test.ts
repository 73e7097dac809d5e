// What `new workflow` writes and refuses. The interop suite `publish` runs the result.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { layerkit, layerkitJson, onWindows, repoRoot } from "../support/cli.ts";
import { emptyFolder, tempFolder } from "../support/project.ts";

const dependsOn = (version) => ({ devDependencies: { layerkit: version } });

test.each(["it's", "$(id)", "$HOME", "`id`", "[a]", "!a", "a #b", " a", ...(onWindows ? [] : ['a"b', "a\nb", "a*"])])(
  "a folder named %j, which would not stay text, is refused",
  async (name) => {
    const repository = tempFolder({ ".git": emptyFolder, [`${name}/layerkit.json`]: {} });
    const { error } = await layerkitJson(join(repository, name), ["new", "workflow"], { exitCode: 2 });
    expect([error.code, existsSync(join(repository, ".github"))]).toEqual(["invalid-name", false]);
  },
);

test("a workspace outside the repository is not used", async () => {
  const outside = tempFolder({
    "package.json": { workspaces: ["*"] },
    "yarn.lock": "",
    "repo/.git": emptyFolder,
    "repo/package.json": dependsOn("1"),
    "repo/layerkit.json": {},
  });
  const { file } = await layerkitJson(join(outside, "repo"), ["new", "workflow"]);
  expect(readFileSync(file, "utf8")).toContain("- run: npm ci\n");
});

test("a project with a lockfile of its own is installed as well as the package that has layerkit", async () => {
  const repository = tempFolder({
    ".git": emptyFolder,
    "package.json": dependsOn("1"),
    "package-lock.json": {},
    "infra/package.json": {},
    "infra/pnpm-lock.yaml": "",
    "infra/layerkit.json": {},
  });
  await layerkit(join(repository, "infra"), ["new", "workflow"]);
  expect(readFileSync(join(repository, ".github/workflows/layers.yml"), "utf8")).toContain(
    "- run: (cd .. && npm ci) && corepack enable && pnpm install --frozen-lockfile\n",
  );
});

test.each([
  ["the project's own layerkit", {}],
  ["has no lockfile", { "package.json": dependsOn("1") }],
  ['has no "packageManager"', { "package.json": dependsOn("1"), "yarn.lock": `__metadata:\n${"#".repeat(2e6)}` }],
])("a workflow that could not install layerkit comes with a warning: %s", async (warning, files) => {
  const project = tempFolder({ ".git": emptyFolder, "layerkit.json": {}, ...files });
  expect((await layerkit(project, ["new", "workflow"])).stderr).toContain(warning);
});

test("this repository's own workflow has the template's actions and order of runs", () => {
  const summary = (file) => {
    const text = readFileSync(join(repoRoot, file), "utf8");
    const { concurrency, steps } = parse(text).jobs.publish;
    return [
      text.match(/uses: .*/g),
      concurrency,
      steps.find(({ id }) => id === "order"),
      steps.map((step) => step.name),
    ];
  };
  expect(summary(".github/workflows/layers.yml")).toEqual(summary("templates/workflow.yml"));
});
