import { readFileSync } from "node:fs";
import { join } from "node:path";
import {
  App,
  Aspects,
  CfnDeletionPolicy,
  aws_lambda as lambda,
  NestedStack,
  RemovalPolicies,
  RemovalPolicy,
  Stack,
} from "aws-cdk-lib";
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

const dataProject = () =>
  tempFolder({
    "layers/a/layer.json": { kind: "dependency", architectures: "any", files: { "lib/data": "data" } },
    "layers/a/data": "one",
  });
const newStack = () => new Stack(new App({ outdir: tempFolder(), analyticsReporting: false }), "Stack");

const { DESTROY, RETAIN, RETAIN_ON_UPDATE_OR_DELETE } = RemovalPolicy;
const PERMISSION = "AWS::Lambda::LayerVersionPermission";
const onlyVersions = { applyToResourceTypes: ["AWS::Lambda::LayerVersion"] };
const retainLast = (layer) =>
  Aspects.of(layer.stack).add(
    { visit: (node) => node === layer && layer.applyRemovalPolicy(RETAIN) },
    { priority: 5000 },
  );

test.each([
  ["no policy", [undefined, undefined], {}],
  ["the prop", ["Retain", "Retain"], { removalPolicy: RETAIN }],
  ["the other retaining policy", ["RetainExceptOnCreate", "Retain"], { removalPolicy: RETAIN_ON_UPDATE_OR_DELETE }],
  ["applyRemovalPolicy", ["Retain", "Retain"], {}, (layer) => layer.applyRemovalPolicy(RETAIN)],
  [
    "a policy that is taken back",
    [undefined, undefined],
    { removalPolicy: RETAIN },
    (layer) => layer.applyRemovalPolicy(DESTROY),
  ],
  ["RemovalPolicies", ["Retain", "Retain"], {}, (layer) => RemovalPolicies.of(layer.stack).retain(onlyVersions)],
  ["the last aspect", ["Retain", "Retain"], {}, retainLast],
  [
    "cfnOptions",
    [undefined, "Retain"],
    {},
    (layer) => Object.assign(layer.node.defaultChild.cfnOptions, { updateReplacePolicy: CfnDeletionPolicy.RETAIN }),
  ],
  [
    "an override",
    ["Retain", undefined],
    {},
    (layer) => layer.node.defaultChild.addOverride("DeletionPolicy", "Retain"),
  ],
  [
    "an override that removes the policy",
    [undefined, "Retain"],
    { removalPolicy: RETAIN },
    (layer) => layer.node.defaultChild.addDeletionOverride("DeletionPolicy"),
  ],
  [
    "an aspect that destroys only permissions",
    ["Retain", "Retain"],
    { removalPolicy: RETAIN },
    (layer) => RemovalPolicies.of(layer.stack).destroy({ applyToResourceTypes: [PERMISSION] }),
  ],
  [
    "a policy of the permissions alone",
    ["Retain", "Retain"],
    {},
    (layer) => RemovalPolicies.of(layer.stack).retain({ applyToResourceTypes: [PERMISSION] }),
  ],
])("permissions are kept whenever the version is: %s", (_way, policies, props, change) => {
  const stack = newStack();
  const layer = new LayerkitLayer(stack, "A", { layer: "a", project: dataProject(), ...props });
  layer.addPermission("Before", { accountId: "111111111111" });
  change?.(layer);
  layer.addPermission("After", { accountId: "*" });
  const { Resources } = stack.node.root.synth().getStackByName("Stack").template;
  const permissions = Object.values(Resources).filter(({ Type }) => Type === PERMISSION);
  expect(permissions.map((each) => [each.DeletionPolicy, each.UpdateReplacePolicy])).toEqual([policies, policies]);
});

test("permissions are kept in a nested stack, and when validation is skipped", () => {
  const nested = new NestedStack(newStack(), "Nested");
  const layer = new LayerkitLayer(nested, "A", { layer: "a", project: dataProject() });
  layer.addPermission("All", { accountId: "*" });
  layer.applyRemovalPolicy(RETAIN);
  const { directory } = nested.node.root.synth({ skipValidation: true });
  const { Resources } = JSON.parse(readFileSync(join(directory, nested.templateFile), "utf8"));
  expect(Object.values(Resources).find(({ Type }) => Type === PERMISSION)).toMatchObject({
    DeletionPolicy: "Retain",
    UpdateReplacePolicy: "Retain",
  });
});
