import { copyFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { failFirst, LOSE_REPLY, refusal } from "../support/control-plane.ts";
import { tempFolder, writeFiles } from "../support/project.ts";
import { REGION, setUp } from "./in-process.ts";

const [ONE, TWO, THREE] = ["111111111111", "222222222222", "333333333333"];
const ORGANIZATION = "o-0123456789";
const DENIED = refusal(403, "AccessDeniedException");
const sharing = (share) => ({ publish: { share } });
const always = (operation, fault) => (call) => (call.operation === operation ? fault : undefined);
const entries = (cwd) => JSON.parse(readFileSync(join(cwd, "dist/published.json"), "utf8")).layers;

test("flags add to the settings, and a run without them keeps their grants", async () => {
  const { layer, publishOne, statementIds, freshCheckout } = await setUp();
  layer(sharing({ accounts: [ONE] }));
  const first = await publishOne({ account: TWO, organization: ORGANIZATION, public: true });
  expect(first.sharing.grant).toEqual([ONE, TWO, ORGANIZATION, "public"]);

  freshCheckout();
  layer(sharing({ accounts: [ONE], public: false }));
  expect((await publishOne()).sharing).toMatchObject({ grant: [], revoke: [], sharedWith: first.sharing.grant });

  freshCheckout();
  layer();
  expect((await publishOne()).sharing).toMatchObject({ revoke: [ONE], sharedWith: [TWO, ORGANIZATION, "public"] });
  expect(statementIds()).toEqual([TWO, ORGANIZATION, "public"].map((grantee) => `layerkit-flag-${grantee}`));
});

test("an organization's grant is not public, and a rerun sends no grant again", async () => {
  const { plane, layer, publishOne } = await setUp();
  layer(sharing({ organization: ORGANIZATION }));
  for (const _run of [1, 2]) await publishOne();
  expect(plane.versionsOf(REGION, "a")[0].statements).toMatchObject([
    { Principal: "*", Condition: { StringEquals: { "aws:PrincipalOrgID": ORGANIZATION } } },
  ]);
  expect(plane.count("AddLayerVersionPermission")).toBe(1);
});

test("another tool's statement outlasts a setting for the same account", async () => {
  const { plane, layer, publishOne, statementIds } = await setUp();
  layer();
  await publishOne();
  plane.versionsOf(REGION, "a")[0].statements.push({ Sid: "console", Principal: { AWS: ONE } });
  await publishOne({ account: ONE });
  layer(sharing({ accounts: [ONE] }));
  expect((await publishOne()).sharing.failed).toEqual([]);
  layer();
  expect([(await publishOne()).sharing.sharedWith, statementIds()]).toEqual([[ONE], ["console"]]);
});

test("a grant that moves between a flag and the settings follows the rules of where it is", async () => {
  const { layer, publishOne, statementIds } = await setUp();
  layer();
  await publishOne({ account: [ONE, TWO] });
  layer(sharing({ accounts: [ONE, TWO] }));
  expect((await publishOne({ account: ONE })).sharing).toMatchObject({ grant: [], revoke: [] });
  layer(sharing({}));
  expect((await publishOne({ account: TWO })).sharing).toMatchObject({ grant: [], revoke: [ONE] });
  await publishOne();
  expect(statementIds()).toEqual([`layerkit-flag-${TWO}`]);
});

test("one layer's flag does not keep another layer's grant from being withdrawn", async () => {
  const { layer, publishOne } = await setUp();
  layer();
  await publishOne({ account: ONE });
  layer(sharing({ accounts: [ONE] }), undefined, "b");
  await publishOne({ layers: "b" });
  layer({}, undefined, "b");
  expect((await publishOne({ layers: "b" })).sharing.revoke).toEqual([ONE]);
});

test("access is not lost where the statement that would replace another is refused", async () => {
  const { plane, layer, publishOne, statementIds } = await setUp();
  layer();
  await publishOne({ account: ONE });
  layer(sharing({ accounts: [ONE] }));
  plane.intercept = always("AddLayerVersionPermission", DENIED);
  expect((await publishOne()).sharing.sharedWith).toEqual([ONE]);
  expect(statementIds()).toEqual([`layerkit-flag-${ONE}`]);
});

test("a flag's grant from layerkit 0.1.0 is kept too, and one that left the settings is not", async () => {
  const { plane, cwd, layer, publishOne } = await setUp();
  layer();
  await publishOne();
  const asReleased = () => {
    plane.versionsOf(REGION, "a")[0].statements = [{ Sid: "layerkit-public", Principal: "*" }];
    const layers = entries(cwd).map(({ account: _account, shared: _shared, ...entry }) => entry);
    writeFiles(cwd, { "dist/published.json": { format: 1, layers } });
  };
  asReleased();
  for (const share of [undefined, undefined, { accounts: [] }]) {
    layer(sharing(share));
    expect((await publishOne()).sharing).toMatchObject({ revoke: [], sharedWith: ["public"] });
  }
  layer(sharing({ public: true }));
  await publishOne();
  layer();
  expect((await publishOne()).sharing.revoke).toEqual(["public"]);

  asReleased();
  layer(sharing({ public: false }));
  expect((await publishOne()).sharing.revoke).toEqual(["public"]);
});

test("a new version says whom it leaves behind", async () => {
  const { layer, publishOne, said } = await setUp();
  layer(sharing({ accounts: [THREE] }));
  await publishOne({ account: [ONE, TWO] });
  layer({}, { "lib/data": "two" });
  await publishOne({ account: ONE });
  layer({}, { "lib/data": "three" });
  await publishOne({ public: true });
  expect(said).toEqual([
    expect.stringMatching(`is shared with ${TWO}, and the new one is not. To share every version`),
    expect.stringMatching(`is shared with ${THREE}, and the new one is not. To end that access`),
  ]);
});

test.each([
  ["to share", true, "To share every version"],
  ["to withdraw, if no record tells,", false, "To end that access"],
])("a new version says how %s what layerkit 0.1.0 granted", async (_name, hasRecord, advice) => {
  const { plane, cwd, layer, publishOne, said } = await setUp();
  layer();
  await publishOne();
  plane.versionsOf(REGION, "a")[0].statements = [{ Sid: `layerkit-${ONE}` }, { Sid: "layerkit-public" }];
  const layers = hasRecord ? entries(cwd).map(({ shared: _shared, ...entry }) => entry) : [];
  writeFiles(cwd, { "dist/published.json": { format: 1, layers } });
  layer({ env: { MODE: "1" } });
  await publishOne({ unshare: "public" });
  expect(said.filter((text) => text.startsWith("warning"))).toEqual([
    expect.stringContaining(`is shared with ${ONE}, and the new one is not. ${advice}`),
  ]);
});

describe("unshare", () => {
  test("withdraws by name whoever granted it, and from older versions only if asked", async () => {
    const { plane, layer, publishOne, statementIds } = await setUp();
    for (const data of ["one", "two", "three"]) {
      layer(sharing({ accounts: [TWO] }), { "lib/data": data });
      await publishOne(data === "two" ? {} : { account: ONE });
    }
    const condition = { StringEquals: { "aws:PrincipalOrgID": ORGANIZATION } };
    plane
      .versionsOf(REGION, "a")[2]
      .statements.push(
        { Sid: "console", Principal: { AWS: `arn:aws:iam::${ONE}:root` } },
        { Sid: "org", Principal: "*", Condition: condition },
        { Sid: "all", Principal: "*" },
      );
    expect((await publishOne({ unshare: [ONE, "public"] })).sharing).toMatchObject({
      revoke: [ONE, "public"],
      sharedWith: [TWO, ORGANIZATION],
      olderVersions: [],
    });

    const newest = { revoke: [ORGANIZATION], olderVersions: [] };
    expect((await publishOne({ unshare: ORGANIZATION, allVersions: true, dryRun: true })).sharing).toMatchObject(
      newest,
    );

    const older = { revoke: [], olderVersions: [{ version: 1, revoke: [ONE] }] };
    expect((await publishOne({ unshare: ONE, allVersions: true, dryRun: true })).sharing).toMatchObject(older);
    expect(statementIds(1)).toHaveLength(2);
    expect((await publishOne({ unshare: ONE, allVersions: true })).sharing).toMatchObject(older);
    expect([statementIds(1), statementIds(2)]).toEqual([[`layerkit-${TWO}`], [`layerkit-${TWO}`]]);
  });

  test("names an older version that it could not reach, and goes on to the rest", async () => {
    const { plane, layer, publishOne } = await setUp();
    for (const data of ["one", "two", "three", "four"]) {
      layer({}, { "lib/data": data });
      await publishOne({ public: true });
    }
    const refused = { GetLayerVersionPolicy: 3, RemoveLayerVersionPermission: 2 };
    plane.intercept = ({ operation, version }) =>
      version && refused[operation] === version.Version ? DENIED : undefined;
    const { status, sharing } = await publishOne({ unshare: "public", allVersions: true });
    expect([status, sharing.olderVersions]).toEqual(["failed", [{ version: 1, revoke: ["public"] }]]);
    expect(sharing.failed.map(({ error }) => error.message)).toEqual(
      ["a:3", "a:2"].map((name) => expect.stringContaining(`Could not stop sharing ${name} in eu-west-1 with public`)),
    );
  });

  test.each([
    [{ unshare: ONE }, 'Take it out of "publish.share"'],
    [{ unshare: TWO, account: TWO }, "Leave out one"],
    [{ unshare: "everyone" }, "or public"],
    [{ allVersions: true }, "whom to stop sharing with"],
  ])("refuses %j", async (options, fix) => {
    const { plane, layer, publish } = await setUp();
    layer(sharing({ accounts: [ONE] }));
    expect((await publish(options)).error).toMatchObject({ code: "usage", fix: expect.stringContaining(fix) });
    expect(plane.calls).toEqual([]);
  });
});

describe("after a failure", () => {
  test("the other accounts have their grants, and the result and the record say which did not", async () => {
    const { plane, cwd, layer, publishOne } = await setUp();
    layer(sharing({ accounts: [ONE, TWO, THREE] }));
    plane.intercept = ({ input }) => (input.Principal === TWO ? refusal(400, "Invalid", "No such account") : undefined);
    expect(await publishOne()).toMatchObject({
      status: "failed",
      version: 1,
      error: { code: "refused", message: expect.stringMatching(`share a:1 in eu-west-1 with ${TWO}.*No such account`) },
      sharing: { grant: [ONE, THREE], sharedWith: [ONE, THREE], failed: [{ grantee: TWO }] },
    });
    expect(entries(cwd)).toMatchObject([{ sharingFailed: true }]);

    plane.intercept = () => {};
    expect(await publishOne()).toMatchObject({ status: "unchanged", sharing: { grant: [TWO] } });
    expect(entries(cwd)[0]).not.toHaveProperty("sharingFailed");
  });

  test("the record already marks the version while its grants are being made", async () => {
    const { plane, cwd, layer, publishOne } = await setUp();
    layer(sharing({ public: true }));
    let during;
    plane.intercept = ({ input }) => {
      if (input.Principal) during = entries(cwd);
    };
    await publishOne();
    expect(during).toMatchObject([{ version: 1, sharingFailed: true }]);
  });

  test("a change that took effect without a reply is reported as made", async () => {
    const { plane, layer, publishOne } = await setUp();
    layer(sharing({ accounts: [ONE] }));
    await publishOne();
    layer(sharing({ accounts: [TWO] }));
    plane.intercept = ({ operation }) => (operation.endsWith("Permission") ? LOSE_REPLY : undefined);
    expect(await publishOne()).toMatchObject({ status: "unchanged", sharing: { grant: [TWO], revoke: [ONE] } });
  });

  test("a withdrawal that was refused is not reported as made, whoever else has access", async () => {
    const { plane, layer, publishOne } = await setUp();
    layer();
    await publishOne({ account: [ONE, TWO] });
    plane.intercept = always("RemoveLayerVersionPermission", DENIED);
    expect(await publishOne({ unshare: ONE })).toMatchObject({
      status: "failed",
      sharing: { revoke: [], sharedWith: [ONE, TWO], failed: [{ grantee: ONE }] },
    });
  });

  test("who has access is unknown if the policy cannot be read again", async () => {
    const { plane, layer, publishOne } = await setUp();
    layer(sharing({ accounts: [ONE] }));
    plane.intercept = ({ operation }) => (/Permission|Policy/.test(operation) ? refusal(500, "Oops") : undefined);
    expect((await publishOne()).sharing).toMatchObject({ grant: [], sharedWith: null, failed: [{ grantee: ONE }] });
  });

  test("a grant is tried again while someone else edits the policy, but not for ever", async () => {
    const { plane, layer, publishOne } = await setUp();
    const conflict = refusal(409, "ResourceConflictException");
    layer();
    plane.intercept = failFirst("AddLayerVersionPermission", conflict, conflict);
    expect((await publishOne({ account: ONE })).sharing.sharedWith).toEqual([ONE]);
    plane.intercept = always("AddLayerVersionPermission", conflict);
    expect((await publishOne({ account: TWO })).sharing).toMatchObject({
      sharedWith: [ONE],
      failed: [{ grantee: TWO }],
    });
  });
});

describe("a policy that cannot be read", () => {
  test("is a warning for a run that says nothing about sharing", async () => {
    const { plane, layer, publishOne, said } = await setUp();
    layer();
    await publishOne({ public: true });
    plane.intercept = always("GetLayerVersionPolicy", DENIED);
    expect(await publishOne()).toMatchObject({ status: "unchanged", sharing: { sharedWith: null } });
    expect(said).toEqual([expect.stringContaining("Whether a is shared is not known")]);
  });

  test.each([
    ["the setting is turned off", { public: false }, {}, DENIED],
    ["the setting is removed", undefined, {}, DENIED],
    ["--unshare is given", undefined, { unshare: "public" }, DENIED],
    ["it is not a policy", undefined, {}, { status: 200, json: { Policy: "{}" } }],
  ])("is a failure where %s", async (_name, share, options, fault) => {
    const { plane, layer, publishOne, freshCheckout } = await setUp();
    layer(sharing({ public: true }));
    await publishOne();
    if (share || options.unshare || fault !== DENIED) freshCheckout();
    layer(sharing(share));
    plane.intercept = always("GetLayerVersionPolicy", fault);
    for (const _run of [1, 2])
      expect(await publishOne(options)).toMatchObject({ status: "failed", version: 1, sharing: { sharedWith: null } });
  });
});

describe("a zip that was built earlier", () => {
  test.each([[{ build: false }], [{ layers: "dist/a-any.zip" }]])("follows today's layer.json: %j", async (options) => {
    const { layer, build, publishOne } = await setUp();
    layer(sharing({ public: true, accounts: [ONE, TWO] }));
    await build();
    layer({ publish: { share: { accounts: [TWO] }, name: "team-{name}", regions: ["us-east-1"] } });
    expect(await publishOne(options)).toMatchObject({
      name: "team-a",
      region: "us-east-1",
      sharing: { sharedWith: [TWO] },
    });
  });

  test("outside dist/, gets only what both its record and layer.json allow", async () => {
    const { cwd, layer, build, publishOne } = await setUp();
    layer(sharing({ public: true, accounts: [ONE, TWO], organization: ORGANIZATION }));
    await build();
    const elsewhere = tempFolder();
    for (const name of ["a-any.zip", "a-any.json"]) copyFileSync(join(cwd, "dist", name), join(elsewhere, name));
    layer(sharing({ accounts: [TWO, THREE] }));
    expect((await publishOne({ layers: join(elsewhere, "a-any.zip") })).sharing.sharedWith).toEqual([TWO]);
  });

  test("is left out if the layer no longer has its architecture", async () => {
    const { layer, build, publish, said } = await setUp();
    layer({ architectures: ["x86_64", "arm64"] });
    await build();
    layer({ architectures: ["arm64"] });
    expect((await publish({ build: false })).results).toMatchObject([{ name: "a-arm64" }]);
    expect(said).toEqual([expect.stringMatching(/a-x86_64.zip is for an architecture that a no longer has/)]);
    expect((await publish({ layers: "dist/a-x86_64.zip" })).error.code).toBe("unknown-architecture");
    layer();
    expect((await publish({ build: false })).error.code).toBe("not-built");
  });

  test("that someone else built withdraws nothing", async () => {
    const { layer, publishOne } = await setUp();
    layer(sharing({ public: true }));
    await publishOne();
    const facts = { layers: "dist/a-any.zip", name: "a", arch: "all", runtime: "any" };
    expect(await publishOne(facts)).toMatchObject({ status: "unchanged", sharing: { sharedWith: ["public"] } });
  });
});

test("a secret in env is in the zip, so such a layer is not shared", async () => {
  const { plane, layer, publish } = await setUp();
  layer({ env: { API_KEY: "0123456789abcdef" } });
  const { error } = await publish({ public: true });
  expect(error.findings).toMatchObject([{ rule: "env-file", path: ".layerkit/a.json" }]);
  expect([JSON.stringify(error.findings).includes("0123456789abcdef"), plane.calls]).toEqual([false, []]);
  layer({
    env: { API_KEY: "arn:aws:secretsmanager:eu-west-1:1:secret:a", USE_TOKEN: "true", TLS_KEY: "/tmp/the-key" },
  });
  expect(await publish({ public: true })).toMatchObject({ ok: true, findings: [] });
});
