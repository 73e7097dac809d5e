import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { hostArch, layerkitJson, onLinux } from "../support/cli.ts";
import { tempFolder, writeFiles } from "../support/project.ts";
import { atLeast, fixtures, readJson, releasedLambda, releasedProject, restoreRecords } from "./release.ts";

/** Their zips hold none of layerkit's code and they set no variables, so their bytes must never change. */
const STABLE = ["tools", "shell", "packages", "made"];
const { layers: released } = readJson(fixtures, "records/published.json");
const stable = released.filter(({ layer }) => STABLE.includes(layer));
const unchanged = (entries) =>
  entries.map(({ name, arn, codeSha256 }) => ({ name, arn, codeSha256, status: "unchanged" }));

test("a zip that has not changed stays unchanged, built anew or by the release's record", async () => {
  const [cwd, plane] = [releasedProject(), await releasedLambda()];
  for (const flags of [[], ["--no-build"]]) {
    restoreRecords(cwd);
    const { results } = await layerkitJson(cwd, ["publish", ...STABLE, ...flags], { env: plane.env });
    expect(results).toEqual(atLeast(unchanged(stable)));
    expect(readJson(cwd, "dist/published.json").layers).toEqual(atLeast(released));
  }
  // The release's grant is recognised too, so nothing at all is written.
  expect(plane.calls.filter(({ operation }) => !/^(Get|List)/.test(operation))).toEqual([]);
});

test("so does the release's zip of a layer with variables, with no project at hand", async () => {
  // Without `env`, the same files give the zip that the release made with it.
  const { env: _env, ...config } = readJson(fixtures, "project/layers/wrapper/layer.json");
  const [cwd, plane] = [releasedProject({ "layers/wrapper/layer.json": config }), await releasedLambda()];
  await layerkitJson(cwd, ["build", "wrapper"]);
  const job = tempFolder({
    "dist/wrapper-any.zip": readFileSync(join(cwd, "dist/wrapper-any.zip")),
    "dist/wrapper-any.json": readJson(fixtures, "records/wrapper-any.json"),
  });

  const { results } = await layerkitJson(job, ["publish", "--no-build"], { env: plane.env });
  expect(results).toEqual(atLeast(unchanged(released.filter(({ layer }) => layer === "wrapper"))));
});

test("layers whose bytes may change still publish, and the stored files keep their fields", async () => {
  const [cwd, plane] = [releasedProject(), await releasedLambda()];
  restoreRecords(cwd);
  writeFiles(cwd, {
    "layers/made/make.mjs": `${readFileSync(join(cwd, "layers/made/make.mjs"))}`.replace("for", "on"),
  });
  const layers = ["wrapper", "script", "internal", "made"];
  const { results } = await layerkitJson(cwd, ["publish", ...layers], { env: plane.env });

  expect(results).toEqual(atLeast([{ name: "team-made-arm64", status: "published", version: 2 }]));
  for (const { layer, arch, region, name, env } of released.filter(({ layer }) => layers.includes(layer))) {
    const { LayerVersionArn: arn, Version: version, Content } = plane.versionsOf(region, name).at(-1);
    const codeSha256 = Content.CodeSha256;
    expect(readJson(cwd, "dist/published.json")).toEqual(
      atLeast({ layers: [{ layer, arch, region, name, arn, version, codeSha256, env }] }),
    );
    const record = `${layer}-${arch}.json`;
    const varying = { zippedBytes: Number, unzippedBytes: Number, fingerprint: String, toolchain: Object };
    expect(readJson(cwd, "dist", record)).toEqual(
      atLeast({ ...readJson(fixtures, "records", record), ...varying, format: Number, codeSha256 }),
    );
  }
});

test.runIf(onLinux).each([
  ["tools", '"Hello from tools"'],
  ["wrapper", '"Hello from wrapper"'],
  ["packages", '"received: {}\\n"'],
  ["made", `"made for ${hostArch}"`],
  ["shell", '{"received":{}}'],
  ["script", '{"received":{}}', "invoked: "],
  ["internal", '{"received":{}}', "invoked: "],
  ["compiled", '{"received":{}}', "invoked: "],
])("%s still runs", async (layer, payload, logged) => {
  const runtime = layer === "shell" ? "provided.al2023" : "nodejs24.x";
  const args = ["invoke", layer, "--runtime", runtime, "--timeout", "60"];
  const { invocations, logs } = await layerkitJson(releasedProject(), args);
  expect(invocations).toMatchObject([{ payload, error: null }]);
  if (logged) expect(logs.map(({ line }) => line).join("\n")).toContain(logged + invocations[0].requestId);
});
