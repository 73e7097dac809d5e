import { rmSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished, vi } from "vitest";
import { attach, build, prune, publish, versions } from "../../cli/index.ts";
import { TIMING } from "../../cli/publish/timing.ts";
import { testEnv } from "../support/cli.ts";
import { fakeControlPlane } from "../support/control-plane.ts";
import { tempFolder, writeFiles } from "../support/project.ts";

// These tests call the library in this process, so that waits of minutes can be made milliseconds.
// test/e2e has the same commands through the real binary, with the real waits.

export const REGION = "eu-west-1";
export const arn = (name, version, account = "123456789012") =>
  `arn:aws:lambda:${REGION}:${account}:layer:${name}:${version}`;
export const layersOf = (...arns) => arns.map((Arn) => ({ Arn }));

const QUICK = { betweenCalls: 0, firstWait: 1, longestWait: 10, waitForVersion: 100 };

/** A project and a mock of AWS. Each command gives its result, or `{ error }`, and adds to `said`. */
export async function setUp(timing = {}) {
  const plane = await fakeControlPlane();
  const cwd = tempFolder();
  const real = { ...TIMING };
  Object.assign(TIMING, QUICK, timing);
  const own = Object.keys(process.env).filter((name) => name.startsWith("AWS_"));
  const env = { ...testEnv, ...plane.env, AWS_REGION: REGION, LAYERKIT_CACHE_DIR: tempFolder() };
  for (const name of [...own, ...Object.keys(env)]) vi.stubEnv(name, env[name]);
  onTestFinished(() => {
    Object.assign(TIMING, real);
    vi.unstubAllEnvs();
  });

  const said = [];
  const reporter = { note: (text) => said.push(text), warn: (text) => said.push(`warning: ${text}`) };
  const command = (run) => (options) =>
    run({ cwd, reporter, ...options }).catch((error) => {
      if (error.code === "internal") throw error.cause;
      return { error };
    });
  // Running the layers would take most of the time, and is not what these tests are about.
  const publishUntested = (options) => command(publish)({ test: false, ...options });

  /** Writes a layer for any architecture. `files` maps its paths in the zip to their content. */
  function layer(config = {}, files = { "lib/data": "one" }, name = "a") {
    const sources = Object.entries(files).map(([path, content]) => [`layers/${name}/${path}`, content]);
    const listed = Object.fromEntries(Object.keys(files).map((path) => [path, path]));
    writeFiles(cwd, {
      ...Object.fromEntries(sources),
      [`layers/${name}/layer.json`]: { kind: "dependency", architectures: "any", files: listed, ...config },
    });
  }

  function addFunction(FunctionName = "api", config = {}) {
    const fn = {
      FunctionName,
      FunctionArn: `arn:aws:lambda:${REGION}:123456789012:function:${FunctionName}`,
      Version: "$LATEST",
      Runtime: "nodejs24.x",
      Architectures: ["arm64"],
      RevisionId: "first",
      Layers: [],
      ...config,
    };
    plane.functions.push(fn);
    return fn;
  }

  return {
    plane,
    cwd,
    said,
    layer,
    addFunction,
    build: command(build),
    publish: publishUntested,
    attach: command(attach),
    prune: command(prune),
    versions: command(versions),
    /** The result for the only zip and region. */
    publishOne: async (options) => (await publishUntested(options)).results[0],
    freshCheckout: () => rmSync(join(cwd, "dist"), { recursive: true, force: true }),
    statementIds: (version = 1, name = "a") =>
      plane.versionsOf(REGION, name)[version - 1].statements.map(({ Sid }) => Sid),
  };
}
