import { randomBytes } from "node:crypto";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { describe, expect, test } from "vitest";
import { binary, layerkit, layerkitJson, testEnv } from "../support/cli.ts";
import { failFirst, fakeControlPlane, LOSE_REPLY, LOSE_REQUEST, refusal } from "../support/control-plane.ts";
import { engine } from "../support/engines.ts";
import { tempFolder, writeFiles } from "../support/project.ts";

const LAYER = { kind: "dependency", architectures: ["arm64"], files: { f: "f" } };

async function setUp(config = {}) {
  const plane = await fakeControlPlane();
  const root = tempFolder({ "layers/a/f": "one" });
  const configure = (changes) => writeFiles(root, { "layers/a/layer.json": { ...LAYER, ...config, ...changes } });
  configure({});
  const run = (args, { env, exitCode } = {}) =>
    layerkitJson(root, ["publish", ...args], { env: { ...plane.env, ...env }, exitCode });
  const publish = async (options) => (await run(["--region", "eu-west-1"], options)).results[0];
  return {
    plane,
    root,
    configure,
    run,
    publish,
    versions: plane.versionsOf("eu-west-1", "a-arm64"),
  };
}

test("publishes with its metadata, and then only when content or metadata changes", async () => {
  const metadata = { description: "Café", license: "MIT", runtimes: ["python3.13", "nodejs24.x"] };
  const { root, configure, publish, versions, plane } = await setUp(metadata);
  const arn = "arn:aws:lambda:eu-west-1:123456789012:layer:a-arm64:1";
  expect(await publish()).toMatchObject({
    layer: "a",
    arch: "arm64",
    region: "eu-west-1",
    status: "published",
    arn,
    version: 1,
  });
  expect(versions[0]).toMatchObject({
    Description: "Café",
    LicenseInfo: "MIT",
    CompatibleRuntimes: metadata.runtimes,
    CompatibleArchitectures: ["arm64"],
  });

  configure({ runtimes: metadata.runtimes.toReversed() });
  expect(await publish()).toMatchObject({ status: "unchanged", arn, version: 1 });
  configure({ license: undefined });
  expect(await publish()).toMatchObject({ status: "published", version: 2, reason: "new license" });
  writeFiles(root, { "layers/a/f": "two" });
  expect(await publish()).toMatchObject({ status: "published", version: 3, reason: "new content" });
  expect(plane.count("ListLayerVersions")).toBe(4);
});

test.each([
  ["runtimes", { runtimes: ["nodejs24.x", "python3.13"] }, { CompatibleRuntimes: ["nodejs24.x", "python3.13"] }],
  ["description", { description: "new" }, { Description: "new" }],
])("a change of %s alone makes a new version of the same zip", async (field, change, sent) => {
  const { configure, publish, versions } = await setUp({ runtimes: ["nodejs24.x"], description: "old" });
  const { codeSha256 } = await publish();
  configure(change);
  expect(await publish()).toMatchObject({ status: "published", version: 2, reason: `new ${field}`, codeSha256 });
  expect(versions[1]).toMatchObject(sent);
});

test('"any" omits the runtimes, and names both architectures', async () => {
  const { plane, publish } = await setUp({ architectures: "any", runtimes: "any" });
  await publish();
  const [version] = plane.versionsOf("eu-west-1", "a");
  expect(version).not.toHaveProperty("CompatibleRuntimes");
  expect(version.CompatibleArchitectures).toEqual(["x86_64", "arm64"]);
});

test("a dry run only reads, and offline it contacts nothing", async () => {
  const { plane, run } = await setUp({ publish: { regions: ["eu-west-1"] } });
  const planned = { status: "planned", arn: null, version: null };
  const noCredentials = { AWS_ACCESS_KEY_ID: undefined, AWS_SECRET_ACCESS_KEY: undefined };
  expect((await run(["--dry-run", "--offline"], { env: noCredentials })).results).toMatchObject([planned]);
  expect(plane.calls).toEqual([]);
  expect((await run(["--dry-run"])).results).toMatchObject([planned]);
  expect(plane.calls.map(({ operation }) => operation)).toEqual(["ListLayerVersions"]);
  await run(["--offline"], { exitCode: 2 });
});

test("the region and credentials come from the SDK's usual places", async () => {
  const { plane, run } = await setUp();
  const home = tempFolder({
    config: "[profile p]\nregion=sa-east-1\naws_access_key_id=fromprofile\naws_secret_access_key=x\n",
  });
  await run([], { env: { AWS_REGION: "us-west-2" } });
  expect(plane.calls.at(-1)).toMatchObject({ region: "us-west-2", accessKey: "testing" });
  await run(["--profile", "p"], { env: { AWS_CONFIG_FILE: join(home, "config") } });
  expect(plane.calls.at(-1)).toMatchObject({ region: "sa-east-1", accessKey: "fromprofile" });
});

test.each([
  [[], {}, 2, /^error: No AWS region is set\.\n {2}fix: Pass --region.*$/],
  [
    ["--region", "eu-west-1"],
    { AWS_ACCESS_KEY_ID: undefined },
    1,
    /^error: No AWS credentials.*\n {2}fix: Run `aws configure`.*$/,
  ],
  [["--region", "europe"], {}, 2, /^error: "europe" is not an AWS region\.\n {2}fix: .*$/],
])("%j with %j gets a line of cause and a line of fix", async (args, env, exitCode, stderr) => {
  const { root } = await setUp();
  expect(await layerkit(root, ["publish", ...args], { env })).toMatchObject({
    exitCode,
    stderr: expect.stringMatching(stderr),
  });
});

test("a denied action is named", async () => {
  const { plane, root } = await setUp();
  plane.intercept = failFirst("PublishLayerVersion", refusal(403, "AccessDeniedException", "Not you"));
  const { exitCode, stderr } = await layerkit(root, ["publish", "--region", "eu-west-1"], {
    env: plane.env,
  });
  expect(exitCode).toBe(1);
  expect(stderr).toMatch(
    /error: lambda:PublishLayerVersion was denied: Not you\n {2}fix: Allow lambda:PublishLayerVersion /,
  );
});

test("a hash that is not the zip's fails the publish", async () => {
  const { plane, publish } = await setUp();
  plane.intercept = ({ input }) => {
    if (input.Content) input.Content.ZipFile = "AAAA";
  };
  expect(await publish({ exitCode: 1 })).toMatchObject({
    status: "failed",
    error: { code: "hash-mismatch" },
  });
});

test.each([
  ["a lost reply", LOSE_REPLY, 1],
  ["throttling", refusal(429, "TooManyRequestsException"), 2],
])("%s ends in exactly one version", async (_name, fault, sends) => {
  const { plane, publish, versions } = await setUp();
  plane.intercept = failFirst("PublishLayerVersion", fault);
  expect(await publish()).toMatchObject({ status: "published", version: 1 });
  expect(versions).toHaveLength(1);
  expect(plane.count("PublishLayerVersion")).toBe(sends);
});

test("a lost request is not sent again while its outcome is unknown", async () => {
  const { plane, run } = await setUp();
  plane.intercept = failFirst("PublishLayerVersion", LOSE_REQUEST);
  for (const _run of [1, 2]) {
    const { results } = await run(["--region", "eu-west-1", "--wait", "0.2"], { exitCode: 1 });
    expect(results).toMatchObject([{ status: "failed", error: { code: "outcome-unknown" } }]);
  }
  expect(plane.count("PublishLayerVersion")).toBe(1);
});

test("--verbose shows the cause, and no token", async () => {
  const { plane, root } = await setUp();
  const quoted = ({ headers }) => `Token ${headers["x-amz-security-token"]} is wrong.\n${JSON.stringify(headers)}`;
  plane.intercept = (call) => refusal(403, "InvalidSignatureException", quoted(call));
  const env = { ...plane.env, AWS_SESSION_TOKEN: "made-up-token" };
  const { stdout, stderr } = await layerkit(root, ["publish", "--region", "eu-west-1", "--verbose", "--json"], { env });
  expect(stderr).toContain("InvalidSignatureException");
  expect(stdout + stderr).not.toMatch(/made-up-token|Signature=/);
});

test("a 500 for a version that appears a moment later is not sent again", async () => {
  const { plane, publish, versions } = await setUp();
  let finish;
  let looks = 0;
  plane.intercept = ({ operation }, perform) => {
    if (finish && operation === "ListLayerVersions" && ++looks === 2) finish();
    if (operation !== "PublishLayerVersion") return undefined;
    finish = perform;
    return refusal(500, "ServiceException");
  };
  expect(await publish()).toMatchObject({ status: "published", version: 1 });
  expect([versions.length, plane.count("PublishLayerVersion")]).toEqual([1, 1]);
});

test("a zip over the direct limit with no bucket stops everything before anything is sent", async () => {
  const { plane, root, run } = await setUp();
  writeFiles(root, { "layers/big/layer.json": LAYER, "layers/big/f": randomBytes(50 * 2 ** 20) });
  expect((await run(["--region", "eu-west-1"], { exitCode: 2 })).error.code).toBe("needs-bucket");
  expect(plane.count("PublishLayerVersion")).toBe(0);
});

test("two layers cannot take the same name", async () => {
  const { root, run } = await setUp();
  writeFiles(root, {
    "layers/b/layer.json": { ...LAYER, publish: { name: "a-{arch}" } },
    "layers/b/f": "b",
  });
  expect((await run(["--region", "eu-west-1"], { exitCode: 2 })).error.code).toBe("name-clash");
});

describe("sharing", () => {
  test("is reconciled on an unchanged version, and spares others' statements", async () => {
    const share = { accounts: ["012345678901"], organization: "o-0123456789" };
    const { configure, publish, versions } = await setUp({ publish: { share } });
    await publish();
    expect(versions[0].statements).toEqual([
      { Sid: "layerkit-012345678901", Principal: { AWS: "arn:aws:iam::012345678901:root" } },
      {
        Sid: "layerkit-o-0123456789",
        Principal: "*",
        Condition: { StringEquals: { "aws:PrincipalOrgID": "o-0123456789" } },
      },
    ]);

    versions[0].statements.push({ Sid: "by-hand" });
    configure({ publish: { share: { public: true } } });
    expect(await publish()).toMatchObject({ status: "unchanged", sharing: { grant: ["public"] } });
    expect(versions[0].statements).toEqual([{ Sid: "by-hand" }, { Sid: "layerkit-public", Principal: "*" }]);

    configure({ publish: {} });
    await publish();
    expect(versions[0].statements).toEqual([{ Sid: "by-hand" }]);
  });

  test("says what it changed, what it left, and each account that was refused", async () => {
    const { plane, root } = await setUp();
    const publish = (...args) => layerkit(root, ["publish", "--region", "eu-west-1", ...args], { env: plane.env });
    await publish("--public", "--account", "111111111111");
    plane.intercept = ({ input }) => (/^[23]/.test(input.Principal) ? refusal(400, "Invalid") : undefined);
    const accounts = "222222222222,333333333333,444444444444";
    const { exitCode, stdout, stderr } = await publish("--unshare", "public", "--account", accounts);
    expect(stdout).toMatch(/shared with 4{12}\n +no longer shared with public\n +still shared with 1{12}$/);
    expect([exitCode, stderr.match(/(?<=^error: Could not share .* with )\d+/gm)]).toEqual([1, accounts.split(",", 2)]);
  });

  test("survives a lost reply", async () => {
    const { plane, publish, versions } = await setUp({ publish: { share: { public: true } } });
    plane.intercept = failFirst("AddLayerVersionPermission", LOSE_REPLY);
    expect((await publish()).status).toBe("published");
    expect(versions[0].statements).toHaveLength(1);
  });

  test("needs no permission where there is none to do", async () => {
    const { plane, publish } = await setUp();
    await publish();
    plane.intercept = failFirst("GetLayerVersionPolicy", refusal(403, "AccessDeniedException"));
    expect((await publish()).status).toBe("unchanged");
  });
});

test("--no-build names the layers that dist/ lacks, and fails if that is all of them", async () => {
  const layer = { kind: "dependency", architectures: "any", files: { f: "layer.json" } };
  const root = tempFolder({ "layers/a/layer.json": layer, "layers/b/layer.json": layer });
  await layerkitJson(root, ["build", "a"]);
  const publish = () => layerkit(root, ["publish", "--no-build", "--dry-run", "--offline", "--region", "eu-west-1"]);
  expect(await publish()).toMatchObject({ exitCode: 0, stderr: expect.stringContaining("no build of b") });
  rmSync(join(root, "layers/a"), { recursive: true });
  expect(await publish()).toMatchObject({ exitCode: 2, stderr: expect.stringContaining("no build of b") });
});

test("on Node 24, publishing prints no warning of Node's own", async () => {
  const { env } = await fakeControlPlane();
  const cwd = tempFolder({ "layers/a/layer.json": LAYER, "layers/a/f": "one" });
  const options = { cwd, env: { ...testEnv, ...env }, extendEnv: false };
  const { stdout, stderr } = await execa(await engine("node"), [binary, "publish", "--region", "eu-west-1"], options);
  expect([stdout.split(" ")[0], stderr.match(/Warning.*/)]).toEqual(["published", null]);
});
