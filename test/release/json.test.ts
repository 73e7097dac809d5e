import { expect, onTestFinished, test } from "vitest";
import { runnerFiles } from "../support/actions.ts";
import { layerkit, layerkitJson, onLinux } from "../support/cli.ts";
import { fakeControlPlane, refusal } from "../support/control-plane.ts";
import { tempFolder } from "../support/project.ts";
import { atLeast, lambdaFunction, REGION, releasedLambda, releasedProject, words } from "./release.ts";

const ERROR = { code: String, message: String, fix: String };
const FINDING = { rule: String, severity: String, path: String, message: String, fix: String };
const PLACE = { layer: String, arch: String, name: String, region: REGION };

/** Gives a function that runs a command, and expects its exit status and at least these fields. */
function printsIn(cwd, env) {
  return async (command, shape, exitCode = 0) =>
    expect(await layerkitJson(cwd, words(command), { env, exitCode }), command).toEqual(atLeast(shape));
}

test("new, add and completion", async () => {
  const prints = printsIn(tempFolder());
  const created = { layer: "mine", folder: String, files: ["layer.json"], kind: "wrapper" };
  await prints("new wrapper mine --template shell", { ...created, template: "shell" });
  await prints("new workflow", { file: String });
  await prints("add", { layers: [{ name: String, kind: String, description: String }] });
  await prints("add bun-runtime bun", { ...created, layer: "bun", kind: "runtime", from: "bun-runtime" });
  await prints("completion bash", { script: String });
  await prints("completion bash --for :pub", { words: ["publish"] });
});

test("build, list and check", async () => {
  const prints = printsIn(
    releasedProject({
      "layers/old/layer.json": { kind: "dependency", runtimes: ["nodejs16.x"], files: { "nodejs/a.js": "a.js" } },
      "layers/old/a.js": "// a",
      "layers/rust/layer.json": { kind: "extension", build: { with: "cargo" } },
      "loose/extensions/notes.txt": "not a program",
    }),
  );
  const sizes = { layer: "old", arch: "arm64", zippedBytes: Number, unzippedBytes: Number };
  const findings = [{ ...FINDING, rule: "deprecated-runtime", severity: "warning", layer: "old", arch: "arm64" }];
  await prints("build old --arch arm64", {
    artifacts: [{ ...sizes, zip: String, codeSha256: String, cached: false }],
    findings,
  });
  await prints("build old --arch arm64 --offline", { artifacts: [{ cached: true }], findings });
  await prints("list", {
    layers: [
      { name: "tools", kind: String, description: String, builder: "files", runtimes: [String] },
      { name: "old", architectures: ["arm64"], builds: [{ arch: "arm64", status: "current" }, { status: "missing" }] },
    ],
    matrix: [{ layer: "rust", arch: String, runner: String, rustTarget: String }],
  });
  await prints("check old --together --arch arm64", {
    layers: [{ ...sizes, largest: [{ path: String, bytes: Number }], assumptions: [] }],
    findings,
  });
  await prints("check old --strict", { findings }, 1);
  await prints("check ./loose", { layers: [{ assumptions: [String] }], findings: [{ severity: "error" }] }, 1);
});

test("a build that the checks stop", async () => {
  const cwd = tempFolder({ "layers/a/layer.json": { kind: "runtime", files: { a: "a" } }, "layers/a/a": "a" });
  await printsIn(cwd)("build", { error: { ...ERROR, code: "check-failed" }, findings: [FINDING] }, 1);
});

test("cache, with LAYERKIT_CACHE_DIR and LAYERKIT_CACHE_MAX_MB", async () => {
  const folder = tempFolder();
  const prints = printsIn(folder, { LAYERKIT_CACHE_DIR: folder, LAYERKIT_CACHE_MAX_MB: "3" });
  const kinds = words("toolchains blocks npm python downloads cargo for-host hashes");
  await prints("cache", {
    folder,
    bytes: Number,
    limitBytes: 3 * 2 ** 20,
    kinds: kinds.map((kind) => ({ kind, items: Number, bytes: Number })),
  });
  await prints(`cache clear ${kinds.join(" ")}`, { folder, clearedBytes: Number });
});

test.runIf(onLinux)("invoke", async () => {
  const prints = printsIn(
    releasedProject({
      "app/main.mjs": "export const run = async (event) => { throw new RangeError(event.word + process.env.MARK); };",
      "event.json": { word: "no" },
    }),
  );
  const times = { durationMs: Number, responseMs: Number, initDurationMs: Number };
  const reply = { requestId: String, payload: String, contentType: String, streamed: false };
  const extensions = [{ name: "script", initMs: Number, invokeMs: Number }];
  await prints("invoke script --runtime nodejs24.x --timeout 60 --memory 512 --count 2 --idle 1 --no-isolate", {
    runtime: "nodejs24.x",
    arch: String,
    isolated: false,
    invocations: [{ ...reply, ...times, status: "success", error: null, extensions }],
    logs: [
      { source: "platform", line: String },
      { source: "extension:script", line: String },
    ],
  });
  await prints(
    "invoke tools --runtime nodejs24.x --timeout 60 --function app --handler main.run --event event.json --env MARK=!",
    { invocations: [{ status: String, error: { errorType: "RangeError", errorMessage: "no!" } }] },
    1,
  );
});

test.runIf(onLinux)("dev", async () => {
  const running = layerkit(releasedProject(), words("dev tools --runtime nodejs24.x --timeout 60 --port 0 --json"));
  onTestFinished(() => running.kill());
  const ready = JSON.parse(await new Promise((resolve) => running.stdout.once("data", resolve)));
  expect(ready).toEqual(atLeast({ url: String, port: Number }));

  const reply = await fetch(`${ready.url}/2015-03-31/functions/f/invocations`, { method: "POST", body: "{}" });
  expect(await reply.json()).toBe("Hello from tools");
  running.kill("SIGINT");
  expect((await running).exitCode).toBe(0);
});

test("publish and attach, with the outputs for GitHub Actions", async () => {
  const [plane, runner] = [await fakeControlPlane(), runnerFiles()];
  const prints = printsIn(releasedProject(), { ...plane.env, ...runner.env });
  const arn = `arn:aws:lambda:${REGION}:123456789012:layer:wrapper:1`;
  const result = {
    ...PLACE,
    codeSha256: String,
    reason: String,
    sharing: { grant: ["210987654321", "o-0123456789", "public"], revoke: [] },
    env: { AWS_LAMBDA_EXEC_WRAPPER: "/opt/bin/wrapper" },
  };
  const publish = "publish wrapper --account 210987654321 --organization o-0123456789 --public";
  await prints(`${publish} --dry-run`, { results: [{ ...result, status: "planned", arn: null, version: null }] });
  await prints(publish, { results: [{ ...result, status: "published", arn, version: 1 }] });

  const outputs = runner.outputs();
  expect(outputs).toEqual(atLeast({ arn, [`arn-wrapper-${REGION}`]: arn }));
  expect(JSON.parse(outputs.arns)).toEqual({ wrapper: { [REGION]: arn } });
  expect(runner.summary()).toContain("published");

  plane.functions.push(lambdaFunction("api"));
  const attachment = { layer: "wrapper", function: "api", region: REGION, variables: ["AWS_LAMBDA_EXEC_WRAPPER"] };
  const attach = "attach wrapper --function api";
  await prints(`${attach} --dry-run`, { ...attachment, status: "planned", layers: [arn] });
  await prints(`${attach} --layer-version 1`, { ...attachment, status: "attached", layers: [arn] });
  await prints(attach, { status: "unchanged" });
  await prints(`${attach} --detach`, { ...attachment, status: "detached", layers: [] });
});

test("versions and prune", async () => {
  const plane = await releasedLambda();
  const [used] = plane.seed(REGION, "shell", 2, { Description: "later", CompatibleRuntimes: ["provided.al2023"] });
  plane.functions.push(lambdaFunction("api", { Layers: [{ Arn: used.LayerVersionArn }] }));
  const prints = printsIn(releasedProject(), plane.env);

  const versions = [{ version: 3, arn: String, created: String, description: String, runtimes: [String] }];
  await prints("versions shell --limit 1", {
    layers: [
      { name: "shell", regionsDiffer: false, regions: [{ ...PLACE, versions, more: true, codeSha256: String }] },
    ],
  });
  await prints("prune shell --keep 1 --dry-run", { results: [{ versions: [{ version: 2, status: "planned" }] }] });
  const pruned = [
    { version: 1, arn: String, status: "in-use", usedBy: String },
    { version: 2, arn: String, status: "deleted" },
  ];
  await prints("prune shell --keep 1 --yes", { results: [{ ...PLACE, versions: pruned }] });
});

test("a region that fails is part of the result", async () => {
  const plane = await fakeControlPlane();
  plane.intercept = () => refusal(403, "AccessDeniedException");
  const prints = printsIn(releasedProject(), plane.env);
  const failed = { ...PLACE, error: { ...ERROR, code: "access-denied" } };
  await prints("publish shell", { results: [{ ...failed, status: "failed" }] }, 1);
  await prints("versions shell --all", { layers: [{ regions: [failed] }] }, 1);
  await prints("prune shell --keep 1 --yes", { results: [failed] }, 1);
});
