import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { layerkitJson, repoRoot } from "../support/cli.ts";
import { fakeControlPlane, refusal } from "../support/control-plane.ts";
import { remove, sharedFolder, tempFolder } from "../support/project.ts";
import { atLeast, lambdaFunction, releasedLambda, releasedProject, words } from "./release.ts";

const config = (content) => ({ "layers/a/layer.json": content });
const layer = (settings, files) => ({
  ...config({ kind: "dependency", architectures: "any", runtimes: "any", files: { "bin/a": "a" }, ...settings }),
  "layers/a/a": "#!/bin/sh\n",
  ...files,
});
const script = (source) =>
  layer(
    { kind: "extension", runtimes: ["nodejs24.x"], files: {}, build: { with: "script" } },
    { "layers/a/src/main.ts": source },
  );
const compiled = (version) => ({
  ...config({ kind: "extension", build: { with: "bun", version } }),
  "layers/a/src/main.ts": "",
});
const npm = (files) => layer({ runtimes: ["nodejs24.x"], architectures: ["arm64"], build: { with: "npm" } }, files);
const download = { url: "http://127.0.0.1:1/a", sha256: "0".repeat(64) };
const PLAN = "publish --dry-run --offline --region eu-west-1";

// The code, the exit status, a command, and the folder that it runs in.
const MISTAKES = [
  ["usage", 2, "build --no-such-flag", {}],
  ["no-project", 2, "build", {}],
  ["no-layers", 2, "build", { "layerkit.json": {} }],
  ["unknown-layer", 2, "build b", layer()],
  ["unknown-architecture", 2, "build --arch sparc", layer()],
  ["unknown-runtime", 2, "invoke --runtime cobol", layer()],
  ["invalid-name", 2, "new wrapper a/b", {}],
  ["layer-exists", 2, "new wrapper a", layer()],
  ["file-exists", 2, "new workflow", layer({}, { ".git/HEAD": "", ".github/workflows/layers.yml": "" })],
  ["invalid-json", 2, "build", config("{")],
  ["invalid-config", 2, "build", layer({ kind: "cake" })],
  ["encoding", 2, "build", config(Buffer.from([0x7b, 0xe9, 0x7d]))],
  ["file-too-large", 2, "build", config(" ".repeat(2 ** 24))],
  ["missing-file", 2, "check absent.zip", {}],
  ["toolchain-version", 2, "build --offline", compiled("0.1.0")],
  ["too-large", 2, `invoke --env BIG=${"x".repeat(5000)}`, layer()],
  [
    "too-many-layers",
    2,
    "invoke 1.zip 2.zip 3.zip 4.zip 5.zip 6.zip",
    Object.fromEntries([1, 2, 3, 4, 5, 6].map((n) => [`${n}.zip`, ""])),
  ],
  ["no-region", 2, "publish", layer()],
  ["not-built", 2, `${PLAN} --no-build`, layer()],
  [
    "name-clash",
    2,
    PLAN,
    layer(
      { publish: { name: "b" } },
      { "layers/b/layer.json": { kind: "dependency", architectures: "any", files: { "bin/b": "../a/a" } } },
    ),
  ],
  ["zip-changed", 1, `${PLAN} --no-build`, layer({}, { "dist/a-any.zip": "" })],
  ["bad-zip", 1, "check a.zip", { "a.zip": "not a zip" }],
  ["check-failed", 1, "build", layer({ kind: "runtime", runtimes: ["provided.al2023"] })],
  ["collision", 1, "build", layer({ files: { "bin/a": "a", bin: "more" } }, { "layers/a/more/a": "" })],
  ["command-failed", 1, "build", layer({ build: { with: "command", run: "exit 3" } })],
  ["compile", 1, "build", script("const = ;")],
  ["offline", 1, "build --offline", compiled("99.0.0")],
  ["download-failed", 1, "build", layer({ files: { "bin/a": download } })],
  ["file-system", 1, "build", layer({}, { dist: "a file" })],
  [
    "stale-lockfile",
    1,
    "build --offline",
    npm({
      "layers/a/package.json": { dependencies: { yaml: "2" } },
      "layers/a/package-lock.json": { lockfileVersion: 3, packages: { "": {} } },
    }),
  ],
];

test.concurrent.for(MISTAKES)("%s exits with %i", async ([code, exitCode, command, files], { onTestFinished }) => {
  const cwd = sharedFolder(files);
  onTestFinished(() => remove(cwd));
  const env = { LAYERKIT_CACHE_DIR: join(cwd, "empty-cache") };
  const printed = await layerkitJson(cwd, words(command), { exitCode, env });
  expect(printed).toEqual(atLeast({ error: { code, message: String, fix: String } }));
});

const AWS_MISTAKES = [
  ["needs-confirmation", 2, "prune tools --keep 1"],
  ["unknown-function", 1, "attach tools --function absent"],
  ["not-published", 1, "attach compiled --function api"],
  ["cannot-attach", 1, "attach tools --function image"],
  ["no-credentials", 1, "versions", { AWS_ACCESS_KEY_ID: undefined, AWS_SECRET_ACCESS_KEY: undefined }],
];

test.each(AWS_MISTAKES)("%s exits with %i", async (code, exitCode, command, env) => {
  const plane = await releasedLambda();
  plane.seed("eu-west-1", "tools-x86_64", 1, { CompatibleArchitectures: ["x86_64"] });
  plane.functions.push(lambdaFunction("api"), lambdaFunction("image", { PackageType: "Image" }));
  const printed = await layerkitJson(releasedProject(), words(command), { exitCode, env: { ...plane.env, ...env } });
  expect(printed).toEqual(atLeast({ error: { code, message: String, fix: String } }));
});

const REFUSALS = [
  ["access-denied", 403, "AccessDeniedException"],
  ["bad-credentials", 403, "UnrecognizedClientException"],
  ["storage-full", 400, "CodeStorageExceededException"],
  ["refused", 400, "InvalidParameterValueException"],
];

test("each of AWS's refusals keeps its code", async () => {
  const regions = REFUSALS.map((_, index) => `eu-west-${index + 1}`);
  const plane = await fakeControlPlane();
  plane.intercept = ({ operation, region }) =>
    operation === "PublishLayerVersion" ? refusal(...REFUSALS[regions.indexOf(region)].slice(1)) : undefined;
  const args = ["publish", "--region", regions.join(",")];
  const { results } = await layerkitJson(tempFolder(layer()), args, { env: plane.env, exitCode: 1 });
  expect(results).toEqual(atLeast(REFUSALS.map(([code], index) => ({ region: regions[index], error: { code } }))));
});

// The rest of the release's codes. Each takes a long wait, a large file, a terminal, a registry or a certain kind of
// machine to provoke, so this test only shows that the compiled code can still make an error with it.
const OTHERS = words(`
  aws-error bad-archive bad-bucket bad-link bad-name busy cancelled dependencies hash-mismatch input-changed internal
  missing-binary missing-tool native-addon needs-bucket needs-emulator no-wheel port-unavailable special-file throttled
  toolchain-integrity toolchain-unavailable unreachable unsupported-host unsupported-lockfile update-failed wrong-platform
`);

test("no other error code has disappeared", () => {
  const lib = join(repoRoot, "lib");
  const code = readdirSync(lib, { recursive: true })
    .filter((file) => file.endsWith(".js"))
    .map((file) => readFileSync(join(lib, file), "utf8"))
    .join("\n");
  // As `code: "busy"`, or as the first of several arguments.
  const present = new Set([...code.matchAll(/code: "([a-z-]+)"|\(\s*"([a-z-]+)",/g)].map(([, a, b]) => a ?? b));
  expect(OTHERS.filter((each) => !present.has(each))).toEqual([]);
});
