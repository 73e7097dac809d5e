import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { layerkit, layerkitJson } from "../support/cli.ts";
import { failFirst, fakeControlPlane, LOSE_REPLY, refusal } from "../support/control-plane.ts";
import { tempFolder } from "../support/project.ts";
import { rawZip } from "../support/sandbox.ts";

const arn = (name, version, account = "123456789012") => `arn:aws:lambda:eu-west-1:${account}:layer:${name}:${version}`;

const env = { NODE_OPTIONS: "--require /opt/a.cjs", AWS_LAMBDA_EXEC_WRAPPER: "/opt/wrap" };

/** Versions of the layer that another machine published. */
async function seedLayer(plane, versions, metadata) {
  const zip = await rawZip({
    "a.cjs": "",
    wrap: "#!/bin/sh",
    ".layerkit/a.json": JSON.stringify({ format: 1, layer: "a", env }),
  });
  for (let n = 0; n < versions; n++) plane.seedZip("eu-west-1", "a-arm64", readFileSync(zip), metadata);
}

async function setUp(fn = {}) {
  const plane = await fakeControlPlane();
  const root = tempFolder({ "layers/a/layer.json": { kind: "dependency", env, publish: { regions: ["eu-west-1"] } } });
  plane.functions.push({
    FunctionName: "api",
    FunctionArn: "arn:aws:lambda:eu-west-1:123456789012:function:api",
    Version: "$LATEST",
    Runtime: "nodejs24.x",
    Architectures: ["arm64"],
    RevisionId: "first",
    ...fn,
  });
  const run = (args, exitCode) => layerkitJson(root, args, { env: plane.env, exitCode });
  return { plane, root, run, fn: plane.functions[0] };
}

test("versions pages, and says where regions differ", async () => {
  const { plane, root, run } = await setUp();
  plane.seed("eu-west-1", "a-arm64", 120);
  plane.seed("us-east-1", "a-arm64", 2, { Description: "x".repeat(200) });
  for (const region of ["eu-west-1", "us-east-1"]) plane.seed(region, "a-x86_64", 1);
  const args = ["versions", "--region", "eu-west-1,us-east-1"];
  const [same, different] = (await run(args)).layers;
  expect([same.regionsDiffer, different.regionsDiffer]).toEqual([false, true]);
  expect(different.regions.map(({ versions, more }) => [versions.map(({ version }) => version), more])).toEqual([
    [[120, 119, 118, 117, 116], true],
    [[2, 1], false],
  ]);
  expect(
    (await run(["versions", "--name", "a-arm64", "--region", "eu-west-1", "--all"])).layers[0].regions[0].versions,
  ).toHaveLength(120);
  const { stdout } = await layerkit(root, args, { env: plane.env });
  expect(stdout).toContain("a-arm64  the regions' newest versions differ");
  expect(Math.max(...stdout.split("\n").map(({ length }) => length))).toBe(80);
});

describe("prune", () => {
  test("asks first, and spares the newest and whatever a function or its published version uses", async () => {
    const { plane, root, run } = await setUp({ Layers: [{ Arn: arn("a-arm64", 3) }] });
    plane.functions.push({ FunctionName: "api", Version: "7", Layers: [{ Arn: arn("a-arm64", 1) }] });
    const versions = plane.seed("eu-west-1", "a-arm64", 6);
    const left = () => versions.filter(({ deleted }) => !deleted).map(({ Version }) => Version);

    await run(["prune", "--keep", "0", "--yes"], 2);
    await run(["prune", "--keep", "2", "--dry-run", "--yes"]);
    const { exitCode, stderr } = await layerkit(root, ["prune", "--keep", "2"], { env: plane.env });
    expect(exitCode).toBe(2);
    expect(stderr).toMatch(
      /other\s+accounts.*to delete: 4, 2\n {2}kept, in use: 3 \(api:\$LATEST\), 1 \(api:7\).*--yes/s,
    );
    expect(left()).toHaveLength(6);
    await run(["prune", "--keep", "2", "--yes"]);
    expect(left()).toEqual([1, 3, 5, 6]);
  });

  test("deletes nothing where it cannot see the functions", async () => {
    const { plane, run } = await setUp();
    plane.seed("eu-west-1", "a-arm64", 3);
    plane.intercept = failFirst("ListFunctions", refusal(403, "AccessDeniedException"));
    await run(["prune", "--keep", "1", "--yes"], 1);
    expect(plane.count("DeleteLayerVersion")).toBe(0);
  });
});

describe("attach", () => {
  const ATTACH = ["attach", "a", "--function", "api"];
  const layers = (...arns) => arns.map((Arn) => ({ Arn }));

  test("replaces an older version in place, keeps all else, waits, and is undone by --detach", async () => {
    const others = ["arn:aws:lambda:::awslayer:Managed", arn("a-arm64", 9, "999999999999")];
    const Variables = { SECRET: "hidden", NODE_OPTIONS: "--enable-source-maps" };
    const { plane, fn, run } = await setUp({
      Layers: layers(others[0], arn("a-arm64", 1), others[1]),
      Environment: { Variables },
      LastUpdateStatus: "InProgress",
    });
    await seedLayer(plane, 2);

    const planned = await run([...ATTACH, "--dry-run"]);
    expect([
      planned.status,
      JSON.stringify(planned).includes("hidden"),
      plane.count("UpdateFunctionConfiguration"),
    ]).toEqual(["planned", false, 0]);
    expect((await run(ATTACH)).status).toBe("attached");
    expect(fn).toMatchObject({
      Layers: layers(others[0], arn("a-arm64", 2), others[1]),
      LastUpdateStatus: "Successful",
    });
    expect(fn.Environment.Variables).toEqual({
      SECRET: "hidden",
      NODE_OPTIONS: "--enable-source-maps --require /opt/a.cjs",
      AWS_LAMBDA_EXEC_WRAPPER: "/opt/wrap",
    });
    expect((await run(["attach", "a", "--function", fn.FunctionArn])).status).toBe("unchanged");

    expect((await run([...ATTACH, "--detach"])).status).toBe("detached");
    expect([fn.Layers, fn.Environment.Variables]).toEqual([layers(...others), Variables]);
  });

  test("keeps an update that someone else made meanwhile, and survives a lost reply", async () => {
    const { plane, fn, run } = await setUp();
    await seedLayer(plane, 1);
    plane.intercept = ({ operation }) => {
      if (operation !== "UpdateFunctionConfiguration") return undefined;
      if (plane.count(operation) === 1) Object.assign(fn, { Layers: layers(arn("theirs", 1)), RevisionId: "theirs" });
      return plane.count(operation) === 2 ? LOSE_REPLY : undefined;
    };
    expect((await run(ATTACH)).status).toBe("attached");
    expect(fn.Layers).toEqual(layers(arn("theirs", 1), arn("a-arm64", 1)));
  });

  test.each([
    [{ Runtime: "python3.13" }, "runs python3.13"],
    [{ Architectures: ["x86_64"] }, "a-x86_64 has no version"],
    [{ PackageType: "Image" }, "container image"],
    [{ Layers: layers(...[..."vwxyz"].map((name) => arn(name, 1))) }, "has 5 layers already"],
    [{ CodeSize: 250 * 2 ** 20 }, "over Lambda's 250.0 MB"],
    [
      { Environment: { Variables: { AWS_LAMBDA_EXEC_WRAPPER: "/opt/other" } } },
      "sets AWS_LAMBDA_EXEC_WRAPPER to something else",
    ],
    [{ Environment: { Error: { ErrorCode: "KMSAccessDeniedException" } } }, "would wipe the rest"],
    [{ FunctionName: "other" }, "no function api"],
    [{ ending: "Failed", LastUpdateStatusReason: "layer conversion failed" }, "layer conversion failed"],
  ])("refuses %j", async (fn, message) => {
    const { plane, run } = await setUp(fn);
    await seedLayer(plane, 1, { CompatibleRuntimes: ["nodejs24.x"] });
    expect((await run(ATTACH, 1)).error.message).toContain(message);
    expect(plane.count("UpdateFunctionConfiguration")).toBe(fn.ending ? 1 : 0);
  });

  test("after a failed update, a rerun tries again rather than saying unchanged", async () => {
    const { plane, fn, run } = await setUp({ ending: "Failed" });
    await seedLayer(plane, 1);
    await run(ATTACH, 1);
    expect((await run(ATTACH, 1)).error.code).toBe("update-failed");
    fn.ending = "Successful";
    expect([(await run(ATTACH)).status, (await run(ATTACH)).status]).toEqual(["attached", "unchanged"]);
    expect(plane.count("UpdateFunctionConfiguration")).toBe(3);
  });
});
