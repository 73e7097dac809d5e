import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { describe, expect, test } from "vitest";
import { findPython } from "../../../cli/system/python.ts";
import { binary, layerkit, testEnv } from "../../support/cli.ts";
import { failFirst, fakeControlPlane, refusal } from "../../support/control-plane.ts";
import { emptyFolder, tempFolder, withMode, writeFiles } from "../../support/project.ts";
import { fakeRegistry } from "../../support/registry.ts";
import { actionlint } from "../tools/actionlint.ts";
import { startMoto } from "../tools/moto.ts";
import { npmPackage } from "../tools/paths.ts";
import { fakeGitHub } from "./github.ts";

// A stand-in for the installed package, whose own installation is tested elsewhere. Like the real one, it has a dependency.
const PACKAGES = {
  "helper@1.0.0": {},
  "layerkit@1.0.0": {
    bin: { layerkit: "cli.mjs" },
    dependencies: { helper: "1" },
    files: { "cli.mjs": `#!/usr/bin/env node\nimport "helper";\nimport ${JSON.stringify(binary)};` },
  },
  "layerkit@2.0.0": { bin: { layerkit: "cli.mjs" }, files: { "cli.mjs": "#!/usr/bin/env node\nprocess.exit(9);" } },
};

const pnpm = `"${npmPackage("@pnpm/exe.linux-x64/pnpm")}"`;
const yarn4 = `node "${npmPackage("@yarnpkg/cli-dist/bin/yarn.js")}"`;
const yarn4Settings = (linker, url) => ({
  ".yarnrc.yml": `nodeLinker: ${linker}\nnpmRegistryServer: "${url}"\nunsafeHttpWhitelist: [127.0.0.1]\nenableTelemetry: false\n`,
});
const MANAGERS = {
  npm: { name: "npm" },
  pnpm: { name: "pnpm", program: pnpm, files: () => ({ "pnpm-workspace.yaml": "packages:\n  - packages/*\n" }) },
  "Yarn 1": {
    name: "yarn",
    program: `node "${npmPackage("yarn/bin/yarn.js")}"`,
    files: (url) => ({ ".yarnrc": `registry "${url}"\ndisable-self-update-check true\n` }),
  },
  "Yarn 4": { name: "yarn", program: yarn4, pin: "yarn@4.18.1", files: (url) => yarn4Settings("node-modules", url) },
  "Yarn 4 PnP": { name: "yarn", program: yarn4, pin: "yarn@4.18.1", files: (url) => yarn4Settings("pnp", url) },
};

const shellScript = (line) => withMode(0o755, `#!/bin/sh\n${line}\n`);
const dataLayer = (name, text) => ({
  [`layers/${name}/layer.json`]: { kind: "dependency", architectures: "any", files: { "lib/data": "data" } },
  [`layers/${name}/data`]: text,
});
const dependsOn = (version) => ({ devDependencies: { layerkit: version } });

/** A locked workspace with a project in `folder`, and its workflow. The package in `dependent` depends on layerkit. */
async function repositoryWith({ manager = "npm", folder = ".", dependent = ".", root, files, aws } = {}) {
  const { name, program, pin, files: settings } = MANAGERS[manager];
  const registry = await fakeRegistry(PACKAGES);
  const manifest = (place, fields) => ({ version: "1.0.0", ...fields, ...(place === dependent && dependsOn("1")) });
  const repository = tempFolder({
    ".git": emptyFolder,
    ".npmrc": `registry=${registry.url}/\nupdate-notifier=false\naudit=false\n`,
    "package.json": manifest(".", {
      name: "top",
      private: true,
      workspaces: ["packages/*"],
      packageManager: pin,
      ...root,
    }),
    "packages/infra/package.json": manifest("packages/infra", { name: "infra" }),
    ...settings?.(registry.url),
  });
  const project = join(repository, folder);
  writeFiles(project, files ?? dataLayer("a", "one"));

  // The pinned package manager takes the place of the one that corepack would download.
  const tools = tempFolder({
    corepack: shellScript("true"),
    // The real one could download a target.
    rustup: shellScript('echo "$@" >> "$0.calls"'),
    // The real one would change this machine's kernel settings.
    sudo: shellScript('echo "$@" >> "$0.calls"'),
    ...(program && { [name]: shellScript(`exec ${program} "$@"`) }),
  });
  const plane = aws ?? (await fakeControlPlane());
  const env = {
    ...registry.env,
    ...plane.env,
    AWS_REGION: "eu-west-1",
    PATH: `${tools}:${testEnv.PATH}`,
    ...(program && { HOME: tempFolder(), pnpm_config_update_notifier: "false" }),
  };
  const unfrozen = { CI: undefined, YARN_ENABLE_IMMUTABLE_INSTALLS: "false" };
  await execa(name, ["install"], { cwd: repository, env: { ...testEnv, ...env, ...unfrozen }, extendEnv: false });
  const { exitCode, stderr } = await layerkit(project, ["new", "workflow"]);
  expect([exitCode, stderr]).toEqual([0, expect.not.stringContaining("warning")]);
  return { repository, project, plane, tools, github: await fakeGitHub(repository, env) };
}

const lint = async (repository) => (await actionlint(join(repository, ".github/workflows/layers.yml"))).stdout;
const versionIn = ({ arns }) => arns && Number(JSON.parse(arns).a["eu-west-1"].split(":").at(-1));

test("the generated workflow passes actionlint, and its steps publish every layer", async () => {
  const moto = await startMoto();
  const files = {
    "layers/tool/layer.json": { kind: "dependency", architectures: ["x86_64"], build: { with: "cargo" } },
    "layers/tool/Cargo.toml": '[package]\nname = "tool"\nedition = "2021"\n',
    "layers/tool/src/main.rs": "fn main() {}",
  };
  const { repository, project, tools, github } = await repositoryWith({ folder: "my infra", files, aws: moto });
  await layerkit(project, ["new", "extension", "hello", "--template", "script"]);
  expect(await lint(repository)).toBe("");

  const run = github.trigger();
  await run.build();
  const { arns } = await run.publish();

  const { Layers } = await moto.aws("lambda", "list-layers");
  expect(
    Object.fromEntries(
      Layers.map(({ LayerName, LatestMatchingVersion }) => [
        LayerName,
        { "eu-west-1": LatestMatchingVersion.LayerVersionArn },
      ]),
    ),
  ).toEqual(JSON.parse(arns));
  expect(Layers).toHaveLength(3);
  expect(readFileSync(join(tools, "rustup.calls"), "utf8")).toBe("target add x86_64-unknown-linux-gnu\n");
  expect(readdirSync(run.artifacts.get("published").folder)).toEqual(["published.json"]);
});

describe("the test job", () => {
  const pythonLayer = (name, code, config) => ({
    [`layers/${name}/layer.json`]: { kind: "dependency", files: { "python/": `${name}.py` }, ...config },
    [`layers/${name}/${name}.py`]: code,
  });

  test("runs on a native runner of each architecture, with its layers' Pythons and user namespaces", async () => {
    const data = (name, config) => ({
      ...dataLayer(name, name),
      [`layers/${name}/layer.json`]: { kind: "dependency", files: { [`lib/${name}`]: "data" }, ...config },
    });
    const files = {
      ...data("a", { architectures: "any", runtimes: ["nodejs24.x"] }),
      ...data("b", { architectures: ["arm64"], runtimes: ["python3.14", "python3.10"] }),
    };
    const { github, tools } = await repositoryWith({ files });
    github.testsOn = ["x86_64", "arm64"];
    const run = github.trigger({ event: "pull_request", ref: "refs/pull/1/merge" });
    await run.build();
    expect(run.runners.filter(({ job }) => job === "test")).toEqual([
      { job: "test", label: "ubuntu-24.04" },
      { job: "test", label: "ubuntu-24.04-arm", pythons: ["3.10", "3.14"] },
    ]);
    expect(readFileSync(join(tools, "sudo.calls"), "utf8")).toBe(
      "sysctl kernel.apparmor_restrict_unprivileged_userns=0\n".repeat(2),
    );
  });

  test("stops the publish of a layer that does not load, and has the zips of the layers that it needs", async () => {
    const alone = { architectures: "any", runtimes: [`python${(await findPython("3.13")).version}`] };
    const files = { ...pythonLayer("a", "import base", alone), ...pythonLayer("base", "", alone) };
    const { repository, project, github, plane } = await repositoryWith({ folder: "my infra", files });
    expect(await lint(repository)).toBe("");
    const broken = github.trigger();
    await expect(broken.build()).rejects.toThrow("No module named 'base'");
    expect([await broken.publish(), plane.count("PublishLayerVersion")]).toEqual([undefined, 0]);

    writeFiles(project, pythonLayer("a", "import base", { ...alone, test: { layers: ["base"] } }));
    const fixed = github.trigger();
    await fixed.build();
    expect(versionIn(await fixed.publish())).toBe(1);
  });
});

describe.each(Object.keys(MANAGERS))("in a workspace of %s", (manager) => {
  test.each([
    ["the root", { folder: "." }],
    ["a member", { folder: "packages/infra", dependent: "packages/infra" }],
    ["a plain folder", { folder: "ops/lambda" }],
  ])("a project at %s is published, with no package manager in the publish job", async (_place, layout) => {
    const { repository, github } = await repositoryWith({ manager, ...layout });
    expect(await lint(repository)).toBe("");
    const run = github.trigger();
    await run.build();
    const broken = tempFolder(
      Object.fromEntries(["npm", "npx", "pnpm", "yarn", "corepack"].map((name) => [name, shellScript("exit 9")])),
    );
    expect(versionIn(await run.publish({ PATH: `${broken}:${testEnv.PATH}`, HOME: tempFolder() }))).toBe(1);
  });
});

test("a folder in a member gets the member's layerkit, when the root has another", async () => {
  const layout = { folder: "packages/infra/lambda", dependent: "packages/infra", root: dependsOn("2") };
  const run = (await repositoryWith(layout)).github.trigger();
  await run.build();
  expect(versionIn(await run.publish())).toBe(1);
});

test("only the default branch publishes, whatever its name", async () => {
  const { github } = await repositoryWith();
  expect(github.workflow.on.push.branches).toEqual(["**"]);
  for (const [trigger, artifacts] of [
    [{ ref: "refs/heads/main" }, []],
    [{ event: "workflow_dispatch", ref: "refs/tags/trunk" }, []],
    [{ event: "pull_request", ref: "refs/pull/1/merge" }, ["layer-a-any"]],
  ]) {
    const run = github.trigger(trigger);
    await run.build();
    expect([await run.publish(), [...run.artifacts.keys()]]).toEqual([undefined, artifacts]);
  }

  github.defaultBranch = "it's/$(false)\"#{0}";
  for (const event of ["push", "workflow_dispatch"]) {
    const run = github.trigger({ event });
    await run.build();
    expect(versionIn(await run.publish())).toBe(1);
  }
});

test.each([
  ["a flag and a placeholder", "-x @é+/install-command"],
  ["a project's own layers/", "infra/layers"],
])("a folder's name may look like %s", async (_what, folder) => {
  const { repository, github } = await repositoryWith({ folder });
  expect(await lint(repository)).toBe("");
  const run = github.trigger();
  await run.build();
  expect(versionIn(await run.publish())).toBe(1);
});

test("a run can be rerun while its zips are kept, and says when one is gone", async () => {
  const { github, plane } = await repositoryWith({ files: { ...dataLayer("a", "one"), ...dataLayer("b", "two") } });
  const run = github.trigger();
  await run.build();
  github.day = 23;
  await expect(run.build("a")).rejects.toThrow("b-any.zip is no longer kept");
  expect(await run.publish()).toBeUndefined();
  expect(plane.count("PublishLayerVersion")).toBe(0);

  await run.build("b");
  github.day = 29;
  expect(versionIn(await run.publish())).toBe(1);
  await run.build();
  expect(versionIn(await run.publish())).toBe(1);
});

describe("of two commits", () => {
  async function twoRuns() {
    const { project, github, plane } = await repositoryWith();
    const older = github.trigger();
    writeFiles(project, dataLayer("a", "two"));
    const newer = github.trigger();
    await Promise.all([older.build(), newer.build()]);
    return { older, newer, github, plane };
  }

  test("the older publishes until the newer has, and never after", async () => {
    const { older, newer, github, plane } = await twoRuns();
    expect(github.workflow.jobs.publish.concurrency).toEqual({ group: "publish-layers", queue: "max" });
    github.isDown = true;
    await expect(newer.publish()).rejects.toThrow("GitHub answered 502");
    github.isDown = false;
    expect(versionIn(await older.publish())).toBe(1);
    expect(versionIn(await newer.publish())).toBe(2);

    // Neither a later attempt that stops early, nor a page of later runs, hides that.
    github.day = 7;
    await expect(newer.publish()).rejects.toThrow("no longer kept");
    for (let count = 0; count < 100; count++) github.trigger({ event: "pull_request", commit: newer.commit });
    await older.build();
    expect(await older.publish()).toEqual({ arns: "" });
    expect(plane.count("PublishLayerVersion")).toBe(2);
  });

  test("the older gives way to a publish that failed, which can be rerun", async () => {
    const { older, newer, plane } = await twoRuns();
    plane.intercept = failFirst("PublishLayerVersion", refusal(403, "AccessDeniedException"));
    await expect(newer.publish()).rejects.toThrow();
    expect(await older.publish()).toEqual({ arns: "" });
    expect(versionIn(await newer.publish())).toBe(1);
  });

  /** Starts a run for each commit in turn, publishes them in the given order, and gives each one's version. */
  async function publishInOrder(parents, starts, publishes) {
    const { project, github } = await repositoryWith();
    const commits = {};
    for (const [name, parent] of Object.entries(parents)) {
      writeFiles(project, dataLayer("a", name));
      commits[name] = github.commit(commits[parent] ?? null);
    }
    const runs = Object.fromEntries(starts.map((name) => [name, github.trigger({ commit: commits[name] })]));
    await Promise.all(Object.values(runs).map((run) => run.build()));
    const versions = [];
    for (const name of publishes) versions.push(versionIn(await runs[name].publish()));
    return versions;
  }

  test("history decides, when the older commit's run starts last", async () => {
    const versions = await publishInOrder({ old: null, new: "old" }, ["new", "old"], ["old", "new", "old"]);
    expect(versions).toEqual([1, 2, ""]);
  });

  test.each([
    ["a common parent", { base: null, first: "base", forced: "base" }],
    ["no common history", { first: null, forced: null }],
  ])("after a forced push with %s, the later run wins", async (_kind, parents) => {
    expect(await publishInOrder(parents, ["first", "forced"], ["first", "forced", "first"])).toEqual([1, 2, ""]);
  });
});
