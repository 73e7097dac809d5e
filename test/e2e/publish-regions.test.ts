import { cpSync, existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { layerkit, layerkitJson } from "../support/cli.ts";
import { fakeControlPlane, LOSE_REPLY, LOSE_REQUEST, refusal } from "../support/control-plane.ts";
import { elf } from "../support/elf.ts";
import { tempFolder, writeFiles } from "../support/project.ts";
import { rawZip } from "../support/sandbox.ts";

const REGIONS = ["eu-west-1", "us-gov-west-1", "cn-north-1"];
const GRANTS = ["layerkit-012345678901", "layerkit-o-0123456789"];
const share = { accounts: ["012345678901"], organization: "o-0123456789" };
const project = (config) =>
  tempFolder({
    "layers/a/f": "one",
    "layers/a/layer.json": { kind: "dependency", files: { f: "f" }, publish: { regions: REGIONS, share }, ...config },
  });
const published = (root) => JSON.parse(readFileSync(join(root, "dist/published.json"), "utf8"));

/** As if an hour had passed since the requests whose outcome is unknown. */
function ageRequests(root) {
  for (const name of readdirSync(join(root, "dist")).filter((each) => each.startsWith(".pending"))) {
    const pending = JSON.parse(readFileSync(join(root, "dist", name), "utf8"));
    writeFiles(root, { [`dist/${name}`]: { ...pending, sentAt: new Date(Date.now() - 3_600_000) } });
  }
}

function expectOneSharedVersionEach({ versionsOf }) {
  for (const region of REGIONS) {
    for (const name of ["a-x86_64", "a-arm64"]) {
      expect(
        versionsOf(region, name).map(({ statements }) => statements.map(({ Sid }) => Sid)),
        `${name} in ${region}`,
      ).toEqual([GRANTS]);
    }
  }
}

test("a failing region stops no other, and a rerun does only what is missing", async () => {
  const [plane, root] = [await fakeControlPlane(), project({ env: { NEEDED: "1" } })];
  plane.intercept = ({ region }) => (region === "cn-north-1" ? refusal(403, "AccessDeniedException") : undefined);
  const statuses = async (exitCode) =>
    (await layerkitJson(root, ["publish"], { env: plane.env, exitCode })).results
      .map(({ status }) => status[0])
      .join("");
  expect(await statuses(1)).toBe("ppfppf");
  expect(published(root).layers).toHaveLength(4);

  plane.intercept = () => {};
  expect(await statuses(0)).toBe("uupuup");
  expectOneSharedVersionEach(plane);

  const { stdout } = await layerkit(root, ["publish", "--arch", "arm64", "--region", "eu-north-1"], { env: plane.env });
  expect(stdout).toContain("must set:\n  NEEDED=1");
  expect(published(root).layers).toHaveLength(7);
  expect(published(root).layers[0]).toMatchObject({
    layer: "a",
    arch: "arm64",
    region: "cn-north-1",
    arn: "arn:aws-cn:lambda:cn-north-1:123456789012:layer:a-arm64:1",
  });
});

test.each([1, 2])("under random faults and a kill, reruns end with one shared version each (seed %i)", async (seed) => {
  const [plane, root] = [await fakeControlPlane(), project()];
  let state = seed;
  const random = (below) => {
    state = (state * 48_271) % 2_147_483_647;
    return state % below;
  };
  const FAULTS = [
    LOSE_REPLY,
    LOSE_REPLY,
    LOSE_REQUEST,
    refusal(429, "TooManyRequestsException"),
    refusal(500, "ServiceException"),
  ];

  const args = ["publish", "--wait", "0.2"];
  const first = layerkit(root, args, { env: plane.env });
  plane.intercept = ({ operation }) => {
    if (operation === ["PublishLayerVersion", "AddLayerVersionPermission"][seed % 2] && plane.count(operation) === 3)
      first.kill("SIGKILL");
    return FAULTS[random(20)];
  };
  expect((await first).signal).toBe("SIGKILL");
  for (let runs = 1; (await layerkit(root, args, { env: plane.env })).exitCode !== 0; runs++) {
    expect(runs).toBeLessThan(6);
    ageRequests(root);
  }
  expectOneSharedVersionEach(plane);
  expect([published(root).layers.length, plane.count("DeleteLayerVersion")]).toEqual([6, 0]);
});

test("it stays within Lambda's 15 calls a second, and reads only the newest of many versions", async () => {
  const plane = await fakeControlPlane();
  const accounts = Array.from({ length: 10 }, (_, n) => `00000000000${n}`);
  plane.seed("eu-west-1", "a-arm64", 500);
  await layerkitJson(project({ publish: { regions: ["eu-west-1"], share: { accounts } } }), ["publish"], {
    env: plane.env,
  });
  const { calls } = plane;
  expect(
    calls.filter(({ operation }) => operation === "ListLayerVersions").map(({ query }) => query.get("MaxItems")),
  ).toEqual(["1", "1"]);
  // A slow machine can only make this longer.
  expect(calls.at(-1).at - calls[0].at).toBeGreaterThan(((calls.length - 1) / 15) * 1000);
});

test("--no-build works from dist/ alone, and refuses a zip that is not its record's", async () => {
  const [plane, built, root] = [await fakeControlPlane(), project(), tempFolder()];
  const publish = (args, exitCode) =>
    layerkitJson(root, ["publish", "--no-build", ...args], { env: { ...plane.env, PATH: "" }, exitCode });
  expect((await publish([], 2)).error.code).toBe("not-built");
  await layerkitJson(built, ["build"]);
  cpSync(join(built, "dist"), join(root, "dist"), { recursive: true });
  await publish([]);
  expectOneSharedVersionEach(plane);
  expect((await publish(["a", "--arch", "arm64"])).results).toHaveLength(3);
  expect((await publish(["b"], 2)).error.fix).toContain('"a"');

  cpSync(await rawZip({ other: "" }), join(root, "dist/a-arm64.zip"));
  expect((await publish([], 1)).error.message).toContain("does not match its record");
  expect(plane.count("PublishLayerVersion")).toBe(6);
});

test("an outside zip needs its facts and passes the checks, and is public only on request", async () => {
  const [plane, root] = [await fakeControlPlane(), tempFolder()];
  const zip = await rawZip({ "bin/t": [0o755, elf({ arch: "arm64", program: true })] });
  const publish = (args, exitCode) =>
    layerkitJson(root, ["publish", zip, "--region", "eu-west-1", ...args], { env: plane.env, exitCode });
  const facts = ["--name", "tool", "--runtime", "python3.13"];
  expect((await publish(facts, 2)).error.message).toContain("--name, --arch and --runtime");
  expect((await publish([...facts, "--arch", "x86_64"], 1)).findings[0].rule).toBe("wrong-architecture");
  await publish([...facts, "--arch", "arm64", "--account", "123"], 2);

  await publish([...facts, "--arch", "arm64"]);
  const versions = plane.versionsOf("eu-west-1", "tool");
  expect(versions).toMatchObject([
    { CompatibleRuntimes: ["python3.13"], CompatibleArchitectures: ["arm64"], statements: [] },
  ]);
  await publish([...facts, "--arch", "arm64", "--public"]);
  expect(versions).toMatchObject([{ statements: [{ Principal: "*" }] }]);
});

test("a dry run writes nothing and names the same command; a later published.json is not overwritten", async () => {
  const [plane, root] = [await fakeControlPlane(), project()];
  const { stderr } = await layerkit(root, [
    "publish",
    "--dry-run",
    "--arch",
    "arm64",
    "--offline",
    "--bucket",
    "b-{region}",
  ]);
  expect(stderr).toContain("Next: layerkit publish --arch arm64 --bucket 'b-{region}'");
  expect(existsSync(join(root, "dist/published.json"))).toBe(false);
  writeFiles(root, { "dist/published.json": { format: 2 } });
  await layerkitJson(root, ["publish"], { env: plane.env, exitCode: 2 });
  expect([published(root), plane.count("PublishLayerVersion")]).toEqual([{ format: 2 }, 0]);
});
