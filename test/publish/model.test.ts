import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { expect, test } from "vitest";
import { LOSE_REPLY, LOSE_REQUEST, refusal } from "../support/control-plane.ts";
import { REGION, setUp } from "./in-process.ts";

// Random edits and commands run against a mock that fails at random. The model knows only what the
// user asked for, and reads what happened from the mock. MODEL_SEEDS=200 runs more sequences.

const SEEDS = Array.from({ length: Number(process.env.MODEL_SEEDS ?? 6) }, (_, index) => index + 1);
const STEPS = 60;
const REGIONS = [REGION, "us-east-1"];
const GRANTEES = ["222222222222", "333333333333", "public"];
const OWN_VARIABLES = { SECRET: "hunter22", NODE_OPTIONS: "--max-old-space-size=100" };
const SCRIPT = '#!/bin/sh\nexec "$@"\n';

/** What each layer may be. A version's description names its design, so that the model can tell. */
const DESIGNS = {
  a: [
    { files: {}, env: {} },
    { files: { "bin/old": SCRIPT }, env: { AWS_LAMBDA_EXEC_WRAPPER: "/opt/bin/old", MODE: "on" } },
    { files: { "bin/new": SCRIPT }, env: { AWS_LAMBDA_EXEC_WRAPPER: "/opt/bin/new" } },
    { files: { "lib/a.cjs": "" }, env: { NODE_OPTIONS: "--enable-source-maps --require /opt/lib/a.cjs" } },
  ],
  b: [
    { files: {}, env: {} },
    { files: { "lib/b.cjs": "" }, env: { NODE_OPTIONS: "--require /opt/lib/b.cjs --enable-source-maps" } },
    { files: { "etc/b.yaml": "b: 1" }, env: { CONFIG: "/opt/etc/b.yaml", MODE: "on" } },
  ],
};

const layer = fc.constantFrom("a", "b");
const rarely = fc.constantFrom(false, false, false, true);
const some = fc.subarray(GRANTEES, { maxLength: 2 });
const mostlyNone = fc.oneof(fc.constant([]), some);
const step = (weight, type, fields) => ({ weight, arbitrary: fc.record({ type: fc.constant(type), ...fields }) });
const steps = fc.oneof(
  step(4, "edit", { layer, design: fc.nat(11), perArchitecture: rarely }),
  step(2, "share", { layer, share: fc.option(some, { nil: undefined, freq: 3 }) }),
  step(7, "publish", {
    layer,
    flags: mostlyNone,
    unshare: mostlyNone,
    allVersions: rarely,
    noBuild: rarely,
    dryRun: rarely,
  }),
  step(6, "attach", {
    layer,
    fn: fc.nat(1),
    layerVersion: fc.option(fc.integer({ min: 1, max: 3 }), { nil: undefined, freq: 2 }),
  }),
  step(2, "attach", { layer, fn: fc.nat(1), detach: fc.constant(true) }),
  step(2, "prune", { layer, keep: fc.integer({ min: 1, max: 2 }), includeShared: rarely }),
  step(1, "checkOut", {}),
);

const LATE = "a 504, and the version appears later";
const FAULTS = [
  LOSE_REPLY,
  LOSE_REQUEST,
  LATE,
  refusal(429, "TooManyRequestsException"),
  refusal(500, "ServiceException"),
  refusal(403, "AccessDeniedException"),
];

test.each(SEEDS)("no sequence of commands and faults does harm (seed %i)", async (seed) => {
  const world = await createWorld(seed);
  for (const [index, each] of fc.sample(steps, { seed, numRuns: STEPS, unbiased: true }).entries()) {
    const before = world.snapshot();
    const result = await world[each.type](each);
    try {
      checkVersions(world, each, before);
      checkAccess(world, each, before, result);
      checkFunctions(world, each, result);
    } catch (error) {
      error.message = `At step ${index}, ${JSON.stringify(each)}: ${error.message}`;
      throw error;
    }
  }
  await world.settle();
  checkVersions(world, {}, world.snapshot());
  for (const operation of ["PublishLayerVersion", "AddLayerVersionPermission", "UpdateFunctionConfiguration"])
    expect(world.plane.count(operation), operation).toBeGreaterThan(0);
});

async function createWorld(seed) {
  const project = await setUp({ waitForVersion: 30, requestLost: 400 });
  const { plane } = project;
  const settings = { a: { design: 1 }, b: { design: 1 } };
  const functions = ["arm64", "x86_64"].map((architecture) =>
    project.addFunction(architecture, { Architectures: [architecture], Environment: { Variables: OWN_VARIABLES } }),
  );

  const dice = fc.sample(fc.nat(FAULTS.length * 8), { seed, numRuns: 5000, unbiased: true });
  const late = [];
  plane.intercept = ({ operation }, perform) => {
    const roll = dice.pop();
    const isPublish = operation === "PublishLayerVersion";
    const fault = FAULTS[isPublish ? roll % 18 : roll];
    if (fault !== LATE) return fault;
    // Mostly after the run has given up, and always before the request counts as lost.
    if (isPublish) late.push(sleep(roll * 2).then(perform));
    return refusal(504, "GatewayTimeout");
  };

  function write(name) {
    const { design, perArchitecture, share } = settings[name];
    const { files, env } = DESIGNS[name][design];
    const accounts = share?.filter((grantee) => grantee !== "public");
    project.layer(
      {
        description: `${name} ${design}`,
        architectures: perArchitecture ? ["x86_64", "arm64"] : "any",
        env,
        publish: { regions: REGIONS, share: share && { accounts, public: share.includes("public") } },
      },
      { ...files, [`lib/${name}.txt`]: String(design) },
      name,
    );
  }
  for (const name of Object.keys(settings)) write(name);

  const names = ["a", "b"].flatMap((name) => [name, `${name}-x86_64`, `${name}-arm64`]);
  const histories = REGIONS.flatMap((region) => names.map((name) => plane.versionsOf(region, name)));
  const world = {
    plane,
    settings,
    functions,
    histories,
    hasAllRecords: true,
    /** `${arn} ${grantee}` for each grant that the settings have asked for. */
    fromSettings: new Set(),
    settle: () => Promise.all(late),
    snapshot: () =>
      new Map(
        histories.flat().map((each) => [each.LayerVersionArn, { deleted: each.deleted, access: accessTo(each) }]),
      ),
    edit({ layer, design, perArchitecture }) {
      Object.assign(settings[layer], { design: design % DESIGNS[layer].length, perArchitecture });
      write(layer);
    },
    share({ layer, share }) {
      settings[layer].share = share;
      write(layer);
    },
    publish: ({ layer, flags, unshare, allVersions, noBuild, dryRun }) =>
      project.publish({
        layers: layer,
        account: flags.filter((grantee) => grantee !== "public"),
        public: flags.includes("public"),
        unshare,
        allVersions: allVersions && unshare.length > 0,
        build: !noBuild,
        dryRun,
      }),
    attach: ({ layer, fn, layerVersion, detach }) =>
      project.attach({ layers: layer, function: functions[fn].FunctionName, region: REGION, layerVersion, detach }),
    prune: ({ layer, keep, includeShared }) => project.prune({ layers: layer, keep, includeShared, yes: true }),
    // Another machine cannot know of a request that is under way, so this waits for those.
    async checkOut() {
      await world.settle();
      project.freshCheckout();
      world.hasAllRecords = false;
    },
  };
  return world;
}

function accessTo({ statements }) {
  return [...new Set(statements.map(({ Principal }) => /\d{12}/.exec(Principal.AWS)?.[0] ?? "public"))].sort();
}

function checkVersions({ histories, functions }, { type, includeShared }, before) {
  const used = functions.flatMap(({ Layers }) => Layers.map(({ Arn }) => Arn));
  for (const history of histories) {
    for (const [index, { LayerVersionArn: arn, Content, deleted }] of history.entries()) {
      expect(Content.CodeSha256, `${arn} is a duplicate`).not.toBe(history[index - 1]?.Content.CodeSha256);
      if (!deleted || before.get(arn).deleted) continue;
      expect([type, used.includes(arn), index === history.length - 1], `${arn} was deleted`).toEqual([
        "prune",
        false,
        false,
      ]);
      if (!includeShared) expect(before.get(arn).access, `${arn} was shared, and deleted`).toEqual([]);
    }
  }
}

function checkAccess(world, step, before, { results = [] } = {}) {
  const isPublish = step.type === "publish" && !step.dryRun;
  const { flags = [], unshare = [] } = isPublish ? step : {};
  const configured = (isPublish && world.settings[step.layer].share) || [];
  for (const version of world.histories.flat()) {
    const arn = version.LayerVersionArn;
    const [was, is] = [before.get(arn)?.access ?? [], accessTo(version)];
    const [gained, lost] = [is.filter((each) => !was.includes(each)), was.filter((each) => !is.includes(each))];
    const result = isPublish ? results.find((each) => each.arn === arn) : undefined;
    const wanted = result ? [...configured, ...flags] : [];
    const leftSettings = (grantee) => world.fromSettings.has(`${arn} ${grantee}`) && !wanted.includes(grantee);
    const mayLose = (grantee) =>
      ((result || step.allVersions) && unshare.includes(grantee)) || (result && leftSettings(grantee));
    expect(
      gained.filter((each) => !wanted.includes(each)),
      `${arn} was shared unasked`,
    ).toEqual([]);
    expect(
      lost.filter((each) => !mayLose(each)),
      `${arn} was withdrawn unasked`,
    ).toEqual([]);
    if (!result) continue;

    const { grant, revoke, sharedWith, failed } = result.sharing;
    const doubtful = failed.map(({ grantee }) => grantee);
    expect([...grant, ...doubtful], `grants of ${arn}`).toEqual(expect.arrayContaining(gained));
    expect([...revoke, ...doubtful], `withdrawals of ${arn}`).toEqual(expect.arrayContaining(lost));
    if (sharedWith) expect(sharedWith.toSorted(), `who may use ${arn}`).toEqual(is);
    if (!result.error) {
      expect(is, `${arn} lacks a grant`).toEqual(expect.arrayContaining(wanted));
      expect(
        is.filter((each) => unshare.includes(each)),
        `${arn} is still shared`,
      ).toEqual([]);
      for (const grantee of flags) world.fromSettings.delete(`${arn} ${grantee}`);
    }
    for (const grantee of configured) world.fromSettings.add(`${arn} ${grantee}`);
  }
}

/** Each variable as `NAME=value`, and each option of NODE_OPTIONS by itself. */
function flatten(variables) {
  return Object.entries(variables).flatMap(([name, value]) => value.split(/ (?=--)/).map((part) => `${name}=${part}`));
}

function checkFunctions({ histories, functions, hasAllRecords }, step, result) {
  for (const [index, { FunctionName, Layers, Environment }] of functions.entries()) {
    const attached = Layers.map(({ Arn }) => histories.flat().find((each) => each.LayerVersionArn === Arn));
    const layers = attached.map(({ Description }) => Description.split(" "));
    const designs = layers.map(([name, design]) => DESIGNS[name][design]);
    const names = layers.map(([name]) => name);
    expect(names, `${FunctionName} has a layer twice`).toEqual([...new Set(names)]);
    if (step.type === "attach" && step.fn === index && !result.error)
      expect(names.includes(step.layer)).toBe(!step.detach);

    const present = flatten(Environment.Variables);
    const files = designs.flatMap(({ files }) => Object.keys(files).map((path) => `/opt/${path}`));
    expect(files, `${FunctionName} names a missing file`).toEqual(
      expect.arrayContaining(present.flatMap((each) => /\/opt\/\S+/.exec(each) ?? [])),
    );
    const needed = new Set([OWN_VARIABLES, ...designs.map(({ env }) => env)].flatMap(flatten));
    // With no record of a version that has no manifest, a doubtful variable is kept.
    expect(hasAllRecords ? new Set(present) : present, `the variables of ${FunctionName}`).toEqual(
      hasAllRecords ? needed : expect.arrayContaining([...needed]),
    );
  }
}
