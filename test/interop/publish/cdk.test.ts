import { readFileSync } from "node:fs";
import { join } from "node:path";
import { App, aws_lambda as lambda, Stack } from "aws-cdk-lib";
import { expect, test } from "vitest";
import { LayerkitLayer } from "../../../lib/cli/cdk.js";
import { layerkitJson } from "../../support/cli.ts";
import { tempFolder } from "../../support/project.ts";
import { sandboxWith } from "../../support/sandbox.ts";

test("a stack with a TypeScript function on bun-runtime synthesises, and its assets run", async () => {
  const [project, outdir] = [tempFolder(), tempFolder()];
  await layerkitJson(project, ["add", "bun-runtime"]);
  const app = new App({ outdir, analyticsReporting: false });
  const stack = new Stack(app, "Stack");
  const bun = new LayerkitLayer(stack, "Bun", { layer: "bun-runtime", project });
  new lambda.Function(stack, "Api", {
    runtime: lambda.Runtime.PROVIDED_AL2023,
    handler: "index.handler",
    code: lambda.Code.fromAsset(join(project, "layers/bun-runtime/example")),
    layers: [bun],
    environment: bun.environment,
  });
  expect(() => new LayerkitLayer(stack, "Other", { layer: "bun", project })).toThrow('There is no layer "bun"');
  app.synth();

  const resources = Object.entries(JSON.parse(readFileSync(join(outdir, "Stack.template.json"), "utf8")).Resources);
  const [[layerId, layer], [, fn]] = ["LayerVersion", "Function"].map((type) =>
    resources.find(([, { Type }]) => Type === `AWS::Lambda::${type}`),
  );
  expect(layer.Properties).toMatchObject({
    CompatibleRuntimes: ["provided.al2023"],
    CompatibleArchitectures: ["x86_64"],
    LicenseInfo: "MIT",
  });
  expect(fn.Properties.Layers).toEqual([{ Ref: layerId }]);

  const sandbox = await sandboxWith({
    layers: [join(outdir, `asset.${layer.Properties.Content.S3Key}`)],
    function: join(outdir, `asset.${fn.Properties.Code.S3Key.replace(".zip", "")}`),
  });
  expect(await sandbox.json(1)).toEqual({ bun: "1.5.0", received: 1 });
});
