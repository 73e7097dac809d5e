import { readFileSync } from "node:fs";
import { inspect } from "node:util";
import { describe, expect, test } from "vitest";
import { failFirst, LINK_SIGNATURE, LOSE_REPLY, refusal } from "../support/control-plane.ts";
import { elf } from "../support/elf.ts";
import { writeFiles } from "../support/project.ts";
import { rawZip } from "../support/sandbox.ts";
import { arn, layersOf, REGION, setUp } from "./in-process.ts";

const WRAPPER = "AWS_LAMBDA_EXEC_WRAPPER";
const SCRIPT = '#!/bin/sh\nexec "$@"\n';
const wrapper = (name, env) => [{ env: { [WRAPPER]: `/opt/bin/${name}`, ...env } }, { [`bin/${name}`]: SCRIPT }];

async function withFunction(Variables = {}, config = {}) {
  const project = await setUp();
  const fn = project.addFunction("api", { Environment: { Variables }, ...config });
  return {
    ...project,
    fn,
    attach: (options) => project.attach({ layers: "a", function: "api", ...options }),
    variables: () => fn.Environment.Variables,
    /** A version with no manifest, which the project has no record of. */
    seed: async (name, files, metadata) =>
      project.plane.seedZip(REGION, name, readFileSync(await rawZip(files)), metadata).LayerVersionArn,
    async release(...args) {
      project.layer(...args);
      expect((await project.publish()).ok).toBe(true);
    },
  };
}

const refused = (text) => ({
  error: expect.objectContaining({ code: "cannot-attach", message: expect.stringContaining(text) }),
});

describe("a version carries its own variables", () => {
  test("through an upgrade, a rollback and --detach, on a machine that built none of them", async () => {
    const own = { SECRET: "hidden", NODE_OPTIONS: '--title="my  app"' };
    const { release, attach, variables, freshCheckout, layer, plane, said } = await withFunction(own);
    await release(...wrapper("old", { MODE: "1" }));
    await release({ env: { NODE_OPTIONS: "--require /opt/lib/a.cjs" } }, { "lib/a.cjs": "" });
    await release(...wrapper("new"));
    freshCheckout();
    layer(...wrapper("unpublished", { MODE: "today" }));

    await attach();
    expect(variables()).toEqual({ ...own, [WRAPPER]: "/opt/bin/new" });
    expect(await attach({ layerVersion: 1 })).toMatchObject({ variables: [WRAPPER, "MODE"], layers: [arn("a", 1)] });
    expect(variables()).toEqual({ ...own, [WRAPPER]: "/opt/bin/old", MODE: "1" });
    await attach({ layerVersion: 2 });
    expect(variables()).toEqual({ ...own, NODE_OPTIONS: '--title="my  app" --require /opt/lib/a.cjs' });
    await attach({ detach: true });
    expect([variables(), plane.count("Download")]).toEqual([own, 3]);
    expect(said).toContainEqual(expect.stringContaining("Aliases and published versions keep their old layers"));
  });

  test("and a version without any is known by the project's record", async () => {
    const { release, attach, variables, said } = await withFunction();
    await release();
    await release({ env: { MODE: "1" } });
    await attach();
    await attach({ layerVersion: 1 });
    expect([variables(), said.filter((text) => text.startsWith("warning"))]).toEqual([{}, []]);
  });

  test("and a deleted version is known by the project's record", async () => {
    const { release, attach, variables, plane } = await withFunction();
    await release(...wrapper("old", { MODE: "1" }));
    await attach();
    await release();
    plane.versionsOf(REGION, "a")[0].deleted = true;
    expect([(await attach()).layers, variables()]).toEqual([[arn("a", 2)], {}]);
  });

  test("what another layer needs too stays until both are off", async () => {
    const { release, attach, variables, freshCheckout } = await withFunction();
    const env = (name) => ({ MODE: "1", NODE_OPTIONS: `--enable-source-maps --import /opt/lib/${name}.mjs` });
    for (const name of ["a", "b"]) await release({ env: env(name) }, { [`lib/${name}.mjs`]: "" }, name);
    for (const name of ["a", "b"]) await attach({ layers: name });
    freshCheckout();
    await attach({ detach: true });
    expect(variables()).toEqual(env("b"));
    await attach({ layers: "b", detach: true });
    expect(variables()).toEqual({});
  });

  test("another layer's needs are those of its version, not of its layer.json", async () => {
    const { release, layer, attach, variables } = await withFunction();
    for (const name of ["a", "b"]) await release({ env: { MODE: "1" } }, undefined, name);
    for (const name of ["a", "b"]) await attach({ layers: name });
    layer({}, undefined, "b");
    await attach({ detach: true });
    expect(variables()).toEqual({ MODE: "1" });
  });

  test("a variable stays if a layer that cannot be read may need it", async () => {
    const { release, attach, variables, fn, said } = await withFunction();
    await release({ env: { MODE: "1" } });
    await attach();
    fn.Layers.push(...layersOf(arn("deleted", 1)));
    await attach({ detach: true });
    expect(variables()).toEqual({ MODE: "1" });
    expect(said).toContainEqual(expect.stringContaining("api keeps MODE, because"));
  });

  test("a manifest of a later format is refused", async () => {
    const { layer, seed, attach } = await withFunction();
    layer();
    await seed("a", { ".layerkit/a.json": '{"format":2,"layer":"a","env":{}}' });
    expect((await attach()).error.message).toContain("a later layerkit wrote it");
  });
});

describe("a version with no record", () => {
  const script = [0o755, SCRIPT];

  test("gets those of today's variables whose files it has", async () => {
    const { layer, seed, attach, variables } = await withFunction();
    layer(...wrapper("w", { NODE_OPTIONS: "-r /opt/lib/hook" }));
    await seed("a", { "lib/data": "" });
    await seed("a", { "lib/a-internal.mjs": "" });
    await seed("a", { "bin/w": script, "lib/hook.js": "" });
    await attach();
    expect(variables()).toEqual({ [WRAPPER]: "/opt/bin/w", NODE_OPTIONS: "-r /opt/lib/hook" });
    await attach({ layerVersion: 2 });
    expect(variables()).toEqual({ NODE_OPTIONS: "--import /opt/lib/a-internal.mjs" });
    await attach({ layerVersion: 1 });
    expect(variables()).toEqual({});
  });

  test.each([
    [{ [WRAPPER]: "/opt/bin/new" }, { "bin/old": [0o755, "#!/bin/sh\n"] }, "but has bin/old"],
    [{ NODE_OPTIONS: "--import /opt/new.mjs" }, { "old.cjs": "" }, "but has old.cjs"],
    [{}, { "bin/old": script }, "bin/old looks like a wrapper"],
    [{ MODE: "1" }, { "lib/data": "" }, "whether today's MODE is right"],
  ])("is refused in a rollback where %j would be a guess", async (env, files, message) => {
    const { layer, seed, attach, plane } = await withFunction();
    layer({ env });
    await seed("a", files);
    expect(await attach({ layerVersion: 1 })).toEqual(refused(message));
    expect(plane.count("UpdateFunctionConfiguration")).toBe(0);
  });

  test("takes a variable that names no file with a warning if it is the newest, or with --trust-env", async () => {
    const { layer, seed, attach, variables, said } = await withFunction();
    layer({ env: { MODE: "1" } });
    await seed("a", { "lib/data": "" });
    expect(await attach({ layerVersion: 1, trustEnv: true, dryRun: true })).toMatchObject({ variables: ["MODE"] });
    expect(said.filter((text) => text.startsWith("warning"))).toEqual([]);
    await attach();
    expect([variables(), said]).toEqual([
      { MODE: "1" },
      expect.arrayContaining([expect.stringContaining("today's MODE")]),
    ]);
    await attach({ detach: true });
    expect(variables()).toEqual({});
  });

  test("is refused if it cannot be read either, and --trust-env never names a missing file", async () => {
    const { layer, seed, attach, plane } = await withFunction();
    layer(...wrapper("w"));
    plane.seed(REGION, "a", 1);
    expect(await attach()).toEqual(refused("its files cannot be read"));
    await seed("a", { "lib/data": "" });
    expect(await attach({ trustEnv: true })).toEqual(refused(`The layer sets ${WRAPPER} to a path`));
  });

  test.each([
    ["drops the wrapper", [], {}],
    ["has both wrappers", [wrapper("new")[0], { "bin/old": SCRIPT, "bin/new": SCRIPT }], { [WRAPPER]: "/opt/bin/new" }],
  ])("takes with it what loaded its files, when its successor %s", async (_name, successor, left) => {
    const { release, seed, attach, variables, fn } = await withFunction({
      [WRAPPER]: "/opt/bin/old",
      JAVA_TOOL_OPTIONS: "-Xss1m -javaagent:/opt/agent.jar=debug",
    });
    fn.Layers = layersOf(await seed("a", { "bin/old": script, "agent.jar": "" }));
    await release(...successor);
    await attach();
    expect(variables()).toEqual({ JAVA_TOOL_OPTIONS: "-Xss1m", ...left });
  });

  test("leaves an option that loads a file which its successor has too", async () => {
    const { release, seed, attach, variables, fn } = await withFunction({ NODE_OPTIONS: "-r /opt/hook.js" });
    fn.Layers = layersOf(await seed("a", { "hook.js": "" }));
    await release({ env: { MODE: "1", NODE_OPTIONS: "--no-warnings" } }, { "hook.js": "" });
    await attach();
    expect(variables()).toEqual({ MODE: "1", NODE_OPTIONS: "-r /opt/hook.js --no-warnings" });
  });

  test("is not refused for files that no variable could have named", async () => {
    const { layer, seed, attach, variables } = await withFunction();
    layer(...wrapper("w", { NODE_OPTIONS: "--import /opt/new.mjs" }));
    const tools = { "extensions/e": script, "nodejs/node_modules/p/index.js": script, "data.txt": "" };
    await seed("a", tools);
    await seed("a", { ...tools, "bin/w": script, "bin/spare": script });
    await attach({ layerVersion: 2 });
    expect(variables()).toEqual({ [WRAPPER]: "/opt/bin/w" });
    await attach({ layerVersion: 1 });
    expect(variables()).toEqual({});
  });

  test("takes only those of today's variables with it that it may have had", async () => {
    const env = { MODE: "1", CONFIG: "/opt/other.yaml" };
    const { layer, seed, attach, variables, fn } = await withFunction(env);
    layer({ env }, { "other.yaml": "" });
    fn.Layers = layersOf(await seed("a", { "lib/data": "" }));
    await attach({ detach: true });
    expect(variables()).toEqual({ CONFIG: env.CONFIG });
    fn.Layers = layersOf(arn("a", 9));
    await attach({ detach: true });
    expect(variables()).toEqual({});
  });

  test("keeps, if it stays, what its layer.json or its files call for", async () => {
    const { release, layer, seed, attach, variables, fn } = await withFunction();
    const kept = { MODE: "1", CONFIG: "/opt/vendor.yaml" };
    const env = { ...kept, OWN: "1", RULES: "/opt/rules" };
    await release({ env }, { "vendor.yaml": "", rules: "" });
    await attach();
    layer({ env: { MODE: "1", RULES: "/opt/rules" } }, undefined, "b");
    fn.Layers.push(...layersOf(await seed("b", { "lib/b": "" }), await seed("vendor", { "vendor.yaml": "" })));
    await attach({ detach: true });
    expect(variables()).toEqual(kept);
  });

  test("leaves the wrapper of another account's layer alone", async () => {
    const { layer, seed, attach, variables, fn, plane } = await withFunction({ [WRAPPER]: "/opt/wrapper" });
    layer();
    fn.Layers = layersOf(await seed("a", { wrapper: script }));
    plane.account = "999999999999";
    fn.Layers.push(...layersOf(await seed("vendor", { wrapper: script })));
    plane.account = "123456789012";
    expect((await attach({ detach: true })).layers).toEqual([arn("vendor", 1, "999999999999")]);
    expect(variables()).toEqual({ [WRAPPER]: "/opt/wrapper" });
  });
});

describe("the function's own variables", () => {
  test.each([
    ["CONFIG", "/opt/etc/a.yaml"],
    ["NODE_OPTIONS", '--import "file:///opt/etc/a b.mjs"'],
    ["RUBYOPT", "-r/opt/etc/hook"],
    ["LD_PRELOAD", "/var/task/x.so:/opt/etc/a.yaml"],
    ["FILES", '{"first":"/opt/other","second":"/opt/etc/a b.mjs"}'],
    ["JAVA_TOOL_OPTIONS", '-Dfiles="/opt/other:/opt/etc/a.yaml"'],
  ])("stop a change that would take away the file in %s", async (name, value) => {
    const { release, attach, fn } = await withFunction({ [name]: value });
    await release({ env: { MODE: "1" } }, { "etc/a.yaml": "", "etc/a b.mjs": "", "etc/hook.rb": "" });
    await attach();
    await release();
    for (const detach of [false, true]) {
      const { error } = await attach({ detach });
      expect(error.message).toMatch(new RegExp(`^${name} of api names a path`));
      expect(inspect(error)).not.toContain("/opt/etc");
    }
    expect(fn.Layers).toEqual(layersOf(arn("a", 1)));
  });

  test("stay as they are written, also one with the same value as the layer's", async () => {
    const own = { DEBUG: "1", NODE_OPTIONS: "--no-warnings   --trace-exit" };
    const { release, attach, variables } = await withFunction(own);
    await release({ env: { MODE: "1" } });
    await attach();
    expect([(await attach({ detach: true })).variables, variables()]).toEqual([["MODE"], own]);
  });

  test("get only a warning for a folder, and none for a path that is not the layer's", async () => {
    const own = {
      FONTS: "/opt/lib",
      ELSEWHERE: "/var/opt/lib/data",
      URL: "https://host/opt/lib/data",
      GONE: "/opt/gone",
    };
    const { release, attach, variables, said } = await withFunction(own);
    await release();
    await attach();
    expect((await attach({ detach: true })).status).toBe("detached");
    expect([variables(), said.filter((text) => text.startsWith("warning"))]).toEqual([
      own,
      [expect.stringContaining("FONTS")],
    ]);
  });

  test.each([WRAPPER, "DOTNET_STARTUP_HOOKS"])(
    "stop --detach of a deleted version if %s loads a file",
    async (name) => {
      const { layer, attach } = await withFunction({ [name]: "/opt/w" }, { Layers: layersOf(arn("a", 1)) });
      layer();
      expect(await attach({ detach: true })).toEqual(refused(`${name} of api names a path`));
    },
  );
});

describe("what the function starts from", () => {
  const node = (Handler, Variables = {}) => ({ Handler, Environment: { Variables } });
  const python = (Handler) => ({ Runtime: "python3.13", Handler });
  const ruby = (Handler, Variables) => ({ ...node(Handler, Variables), Runtime: "ruby3.4" });
  const PACKAGE = "nodejs/node_modules/tracer/start.js";

  async function withLayer(config, path) {
    const project = await withFunction({}, config);
    project.layer();
    project.fn.Layers = layersOf(await project.seed("a", { [path]: "" }));
    return project;
  }

  test.each([
    ["the runtime", "bootstrap", { Runtime: "provided.al2023" }],
    ["the handler", PACKAGE, node("tracer.nested.handler")],
    ["the handler", "lib/start.mjs", node("/opt/lib/start.handler")],
    ["the handler", "python/tracer/start.py", python("tracer.start.handler")],
    ["the handler", "python/lib/python3.13/site-packages/tracer/__init__.py", python("tracer.handler")],
    ["the handler", "ruby/lib/tracer.rb", ruby("tracer.Wrapper::Main.call")],
    ["a module in NODE_OPTIONS", PACKAGE, node("index.handler", { NODE_OPTIONS: "-r tracer/init" })],
    [
      "a module in NODE_OPTIONS",
      "nodejs/node24/node_modules/@a/b/i.js",
      node("", { NODE_OPTIONS: '--require="@a/b"' }),
    ],
    ["a module in RUBYOPT", "ruby/lib/tracer.rb", ruby("main.call", { RUBYOPT: "-W0 -rtracer" })],
  ])("%s in %s leaves only with --force", async (label, path, config) => {
    const { attach, seed } = await withLayer(config, path);
    await seed("a", { "lib/data": "" });
    for (const detach of [false, true]) expect(await attach({ detach })).toEqual(refused(`holds ${label} of api`));
    expect((await attach({ detach: true, force: true })).layers).toEqual([]);
  });

  test("may leave if the new version has it, or a layer that stays", async () => {
    const { attach, seed, fn } = await withLayer(node("tracer.handler"), PACKAGE);
    await seed("a", { "nodejs/node24/node_modules/tracer/index.js": "" });
    expect((await attach()).layers).toEqual([arn("a", 2)]);
    fn.Layers.push(...layersOf(await seed("fonts", { "f.ttf": "" }), await seed("vendor", { [PACKAGE]: "" })));
    expect((await attach({ detach: true })).status).toBe("detached");
  });

  test.each([
    ["bootstrap", node("index.handler")],
    [PACKAGE, node("src/tracer.handler", { NODE_OPTIONS: "-r ./tracer --title tracer" })],
    ["python/tracer/other.py", python("tracer.start.handler")],
    ["ruby/lib/tracer.rb", { Runtime: "java21", Handler: "tracer.Main" }],
  ])("is not %s for %j", async (path, config) => {
    const { attach } = await withLayer(config, path);
    expect((await attach({ detach: true })).status).toBe("detached");
  });
});

describe("an older copy under another name", () => {
  test("gets a warning if it is another account's, as does a --replace that matches nothing", async () => {
    const theirs = [arn("a", 1, "999999999999"), arn("vendor", 1, "999999999999")];
    const { layer, attach, said } = await withFunction({}, { Layers: layersOf(...theirs) });
    layer();
    expect((await attach({ detach: true, replace: "typo" })).layers).toEqual(theirs);
    expect(said).toEqual([expect.stringMatching(/add: --replace a$/), expect.stringContaining("typo matches none")]);
    expect((await attach({ detach: true, replace: "a" })).layers).toEqual([theirs[1]]);
    expect(said.filter((text) => text.startsWith("warning"))).toHaveLength(2);
  });

  test("is replaced where it stands after the architectures or the name change", async () => {
    const { release, attach, fn, freshCheckout, variables } = await withFunction();
    const managed = "arn:aws:lambda:::awslayer:Managed";
    await release({ architectures: ["arm64"] });
    await attach();
    fn.Layers.push(...layersOf(managed));
    const changes = [
      ["a", {}, true],
      ["team-a", { publish: { name: "team-{name}" } }, true],
      ["first", { publish: { name: "first" } }, true],
      ["second", { publish: { name: "second" }, env: { MODE: "1" } }, false],
      ["third", { publish: { name: "third" } }, true],
    ];
    for (const [name, config, forget] of changes) {
      if (forget) freshCheckout();
      await release(config);
      expect((await attach()).layers).toEqual([arn(name, 1), managed]);
    }
    expect(variables()).toEqual({});
  });

  test("is never another layer of the project, nor one that only looks like it", async () => {
    const { release, attach, seed, fn, said, freshCheckout } = await withFunction();
    await release({}, { "lib/data": "other" }, "a-arm64");
    await release();
    freshCheckout();
    const others = [arn("a-arm64", 1), await seed("tools", { "lib/data": "" }), await seed("a-fonts", { "f.ttf": "" })];
    fn.Layers = layersOf(...others);
    expect((await attach()).layers).toEqual([...others, arn("a", 1)]);
    expect(said.filter((text) => text.startsWith("warning"))).toEqual([expect.stringContaining("--replace tools")]);
    expect((await attach({ replace: "tools" })).layers).toEqual([others[0], arn("a", 1), others[2]]);
  });

  test("is found by --detach too, although another layer.json is broken", async () => {
    const { release, attach, freshCheckout, cwd, variables } = await withFunction();
    await release({ publish: { name: "first" }, env: { MODE: "1" } });
    await attach();
    await release({ publish: { name: "second" } });
    freshCheckout();
    writeFiles(cwd, { "layers/b/layer.json": "{" });
    expect([(await attach({ detach: true })).layers, variables()]).toEqual([[], {}]);
  });
});

describe("refusals", () => {
  test.each([
    "api:live",
    "api:3",
    "123456789012:function:api:live",
    `arn:aws:lambda:${REGION}:123456789012:function:api:3`,
  ])("%s", async (name) => {
    const { layer, attach, plane } = await withFunction();
    layer();
    expect(await attach({ function: name })).toEqual(refused("is an alias or a version"));
    expect(plane.calls).toEqual([]);
  });

  test("variables that cannot be read, also for --detach and a layer that has none", async () => {
    const { release, attach, fn } = await withFunction();
    await release();
    await attach({ function: "api:$LATEST" });
    fn.Environment = { Error: { ErrorCode: "KMSAccessDeniedException" } };
    expect(await attach({ detach: true })).toEqual(refused("cannot be read"));
    expect(fn.Layers).toHaveLength(1);
  });

  test("a version for the other architecture, by its metadata or else by its programs", async () => {
    const { layer, seed, attach } = await withFunction();
    layer();
    const program = (arch) => ({ "bin/tool": [0o755, elf({ arch, program: true })] });
    await seed("a", program("x86_64"));
    await seed("a", program("arm64"));
    await seed("a", { "lib/data": "" }, { CompatibleArchitectures: ["x86_64"] });
    for (const layerVersion of [1, 3]) expect(await attach({ layerVersion })).toEqual(refused("is for x86_64"));
    expect((await attach()).layers).toEqual([arn("a", 2)]);
  });

  test("--detach of another version than the function has", async () => {
    const { release, attach } = await withFunction();
    await release();
    await attach();
    expect(await attach({ detach: true, layerVersion: 2 })).toEqual(refused("not version 2"));
    expect((await attach({ detach: true, layerVersion: 1 })).status).toBe("detached");
  });

  test("variables over 4 KB", async () => {
    const { release, attach } = await withFunction({ BIG: "x".repeat(4080) });
    await release({ env: { MODE: "1" } });
    expect(await attach()).toEqual(refused("has no room"));
  });
});

describe("the update", () => {
  const UPDATE = "UpdateFunctionConfiguration";

  test("waits for a function that is still being created", async () => {
    const { release, attach, fn, plane } = await withFunction({}, { State: "Pending" });
    await release();
    plane.intercept = ({ operation }) => {
      if (plane.count("GetFunctionConfiguration") > 7) fn.State = "Active";
      return operation === UPDATE && fn.State === "Pending" ? refusal(409, "ResourceConflictException") : undefined;
    };
    expect([(await attach()).status, plane.count(UPDATE)]).toEqual(["attached", 1]);
  });

  test.each([
    [412, 5],
    [400, 1],
  ])("is given up after status %i has come %i times", async (status, tries) => {
    const { release, attach, plane } = await withFunction();
    await release();
    plane.intercept = failFirst(UPDATE, ...Array(6).fill(refusal(status, "Refused")));
    expect([(await attach()).error.code, plane.count(UPDATE)]).toEqual(["refused", tries]);
  });
});

describe("a download", () => {
  test("is tried again, and held to its hash", async () => {
    const { release, attach, plane, freshCheckout } = await withFunction();
    await release(...wrapper("w"));
    freshCheckout();
    plane.intercept = failFirst("Download", LOSE_REPLY, { status: 200, body: "other" });
    expect((await attach()).error.code).toBe("hash-mismatch");
    expect((await attach()).status).toBe("attached");
  });

  test("that fails changes nothing, and does not show its link", async () => {
    const { release, attach, plane, freshCheckout } = await withFunction();
    await release(...wrapper("w"));
    freshCheckout();
    plane.intercept = failFirst("Download", { status: 403, body: LINK_SIGNATURE });
    const { error } = await attach();
    expect([error.message, plane.count("UpdateFunctionConfiguration")]).toEqual([
      expect.stringContaining("download"),
      0,
    ]);
    expect(inspect(error, { depth: null })).not.toContain(LINK_SIGNATURE);
  });
});

test.each([
  ["the 4 KB limit", refusal(400, "Invalid", 'Too large. String measured: {"A":"1","SECRET":"hunter\\"22"}')],
  ["a value", refusal(400, "Invalid", 'Value hunter"22 is not allowed')],
  ["a broken reply", { status: 200, body: '{"SECRET":hunter"22' }],
])("an error that quotes %s shows no variable's value", async (_name, fault) => {
  const { release, attach, plane } = await withFunction({ SECRET: 'hunter"22' });
  await release({ env: { MODE: "1" } });
  plane.intercept = ({ operation }) => (operation === "UpdateFunctionConfiguration" ? fault : undefined);
  const { error } = await attach();
  expect(error.message).toContain("lambda:UpdateFunctionConfiguration");
  expect(inspect(error, { depth: null })).not.toMatch(/hunter|"A"/);
});
