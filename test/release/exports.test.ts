import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { expect, test } from "vitest";
import { onLinux, repoRoot, testEnv } from "../support/cli.ts";
import { link } from "../support/project.ts";
import { atLeast, readJson, releasedProject, words } from "./release.ts";

/** The release's project, with layerkit installed in it. */
const consumer = (files) =>
  releasedProject({
    "package.json": { type: "module" },
    "node_modules/layerkit": link(repoRoot),
    "node_modules/aws-cdk-lib": link(join(repoRoot, "node_modules/aws-cdk-lib")),
    "node_modules/@types": link(join(repoRoot, "node_modules/@types")),
    ...files,
  });

/** Runs a module in that project, and gives the JSON that it prints. */
async function printedBy(source) {
  const options = { cwd: consumer({ "main.js": source }), env: testEnv, extendEnv: false };
  return JSON.parse((await execa(process.execPath, ["main.js"], options)).stdout);
}

test("the binary keeps its path", () => {
  expect(readJson(repoRoot, "package.json")).toEqual(atLeast({ bin: { layerkit: "lib/cli/main.js" } }));
});

test("the SDK keeps its functions", async () => {
  const functions = await printedBy(`
    import "layerkit/package.json" with { type: "json" };
    const functions = [];
    for (const entry of ["extension", "http", "runtime"])
      for (const [name, value] of Object.entries(await import("layerkit/" + entry)))
        if (typeof value === "function") functions.push(entry + "." + name);
    console.log(JSON.stringify(functions));
  `);
  const released = words(`
    extension.runExtension extension.runInternalExtension
    http.lambdaOf http.toHandler http.toStreamingHandler
    runtime.loadHandler runtime.runRuntime
  `);
  expect(functions).toEqual(atLeast(released));
});

test("layerkit/cdk puts a layer in a stack", async () => {
  const printed = await printedBy(`
    import { App, Stack } from "aws-cdk-lib";
    import { LayerkitLayer } from "layerkit/cdk";
    const app = new App({ outdir: "cdk.out" });
    const { environment } = new LayerkitLayer(new Stack(app, "S"), "L", { layer: "wrapper", layerVersionName: "mine" });
    console.log(JSON.stringify({ environment, resources: Object.values(app.synth().stacks[0].template.Resources) }));
  `);
  const Properties = { LayerName: "mine", Description: "The wrapper wrapper", CompatibleRuntimes: ["nodejs24.x"] };
  expect(printed).toEqual(
    atLeast({
      environment: { AWS_LAMBDA_EXEC_WRAPPER: "/opt/bin/wrapper" },
      resources: [{ Type: "AWS::Lambda::LayerVersion", Properties }],
    }),
  );
});

test.runIf(onLinux)("layerkit/testing runs a layer", async () => {
  const printed = await printedBy(`
    import { startSandbox } from "layerkit/testing";
    const sandbox = await startSandbox({ layers: ["tools"], runtime: "nodejs24.x", timeout: 60, initTimeout: 60 });
    const result = await sandbox.invoke({}, { requestId: "mine" });
    await sandbox.stop();
    console.log(JSON.stringify({ result, logs: sandbox.logs, isolated: sandbox.isolated }));
  `);
  const result = { requestId: "mine", payload: '"Hello from tools"', bytes: { type: "Buffer" }, error: null };
  expect(printed).toEqual(atLeast({ result, logs: [{ source: String, line: String }], isolated: Boolean }));
});

test("code that was written against the release still type-checks", async () => {
  const compilerOptions = { strict: true, module: "nodenext", types: ["node"], skipLibCheck: true, noEmit: true };
  const cwd = consumer({ "tsconfig.json": { compilerOptions, include: ["types.ts", "layers/*/src"] } });
  copyFileSync(join(repoRoot, "test/release/types.ts"), join(cwd, "types.ts"));
  const tsc = join(repoRoot, "node_modules/typescript/bin/tsc");
  expect(await execa(process.execPath, [tsc], { cwd, reject: false })).toMatchObject({ stdout: "", exitCode: 0 });
});
