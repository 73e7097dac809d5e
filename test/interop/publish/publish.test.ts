import { randomBytes } from "node:crypto";
import { expect, test } from "vitest";
import { layerkitJson } from "../../support/cli.ts";
import { tempFolder, writeFiles } from "../../support/project.ts";
import { startMoto } from "../tools/moto.ts";

test("a large zip goes through S3 in parts, under its hash, and is shared", async () => {
  const { env, aws } = await startMoto();
  await aws(
    "s3api",
    "create-bucket",
    "--bucket",
    "layers-eu-west-1",
    "--create-bucket-configuration",
    "LocationConstraint=eu-west-1",
  );
  const publish = {
    regions: ["eu-west-1"],
    bucket: "layers-{region}",
    share: { accounts: ["012345678901"] },
  };
  const root = tempFolder({
    "layers/big/layer.json": {
      kind: "dependency",
      architectures: "any",
      license: "MIT",
      files: { f: "f" },
      publish,
    },
    "layers/big/f": randomBytes(51 * 2 ** 20),
  });
  const [result] = (await layerkitJson(root, ["publish"], { env })).results;
  expect(result.status).toBe("published");

  const version = ["--layer-name", "big", "--version-number", "1"];
  expect(await aws("lambda", "get-layer-version", ...version)).toMatchObject({
    LicenseInfo: "MIT",
    Content: { CodeSha256: result.codeSha256 },
  });
  expect((await aws("lambda", "get-layer-version-policy", ...version)).Policy).toContain("layerkit-012345678901");
  const { Contents } = await aws("s3api", "list-objects-v2", "--bucket", "layers-eu-west-1");
  expect(Contents).toMatchObject([{ Key: `layerkit/${Buffer.from(result.codeSha256, "base64").toString("hex")}.zip` }]);

  const object = ["--bucket", "layers-eu-west-1", "--key", Contents[0].Key];
  expect((await aws("s3api", "head-object", ...object)).ETag).toMatch(/-7"$/);

  const [again] = (await layerkitJson(root, ["publish"], { env })).results;
  expect(again).toMatchObject({ status: "unchanged", sharing: { grant: [], revoke: [] } });

  const grant = ["--statement-id", "by-hand", "--action", "lambda:GetLayerVersion", "--principal", "222222222222"];
  await aws("lambda", "add-layer-version-permission", ...version, ...grant);
  const [unshared] = (await layerkitJson(root, ["publish", "--unshare", "222222222222"], { env })).results;
  expect(unshared.sharing).toMatchObject({ revoke: ["222222222222"], sharedWith: ["012345678901"] });
  expect((await aws("lambda", "get-layer-version-policy", ...version)).Policy).not.toContain("by-hand");
});

test("versions, attach and prune agree with the AWS CLI's view", async () => {
  const { env, aws } = await startMoto();
  const layer = {
    kind: "dependency",
    architectures: ["arm64"],
    files: { f: "f" },
    env: { FROM_LAYER: "1" },
    publish: { regions: ["eu-west-1"] },
  };
  const root = tempFolder({ "layers/a/layer.json": layer });
  const run = (...args) => layerkitJson(root, args, { env });
  for (const content of ["1", "2", "3"]) {
    writeFiles(root, { "layers/a/f": content });
    await run("publish");
  }
  const numbers = async () => (await run("versions")).layers[0].regions[0].versions.map(({ version }) => version);
  expect(await numbers()).toEqual([3, 2, 1]);

  const { Role } = await aws("iam", "create-role", "--role-name", "r", "--assume-role-policy-document", "{}");
  const settings = [
    "--runtime",
    "python3.13",
    "--handler",
    "a.b",
    "--architectures",
    "arm64",
    "--environment",
    "Variables={MINE=x}",
  ];
  await aws(
    "lambda",
    "create-function",
    "--function-name",
    "api",
    "--role",
    Role.Arn,
    "--zip-file",
    `fileb://${root}/dist/a-arm64.zip`,
    ...settings,
  );
  await run("attach", "a", "--function", "api", "--layer-version", "1");
  expect(await aws("lambda", "get-function-configuration", "--function-name", "api")).toMatchObject({
    Layers: [{ Arn: expect.stringMatching(/:a-arm64:1$/) }],
    Environment: { Variables: { MINE: "x", FROM_LAYER: "1" } },
  });

  await run("prune", "--keep", "1", "--yes");
  const { LayerVersions } = await aws("lambda", "list-layer-versions", "--layer-name", "a-arm64");
  expect(LayerVersions.map(({ Version }) => Version).sort()).toEqual([1, 3]);
});
