import { randomBytes } from "node:crypto";
import { expect, test } from "vitest";
import { layerkitJson } from "../support/cli.ts";
import { tempFolder } from "../support/project.ts";
import { startMoto } from "./tools/moto.ts";

test("a large zip goes through S3 under its hash, and is shared", async () => {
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

  const [again] = (await layerkitJson(root, ["publish"], { env })).results;
  expect(again).toMatchObject({ status: "unchanged", sharing: { grant: [], revoke: [] } });
});
