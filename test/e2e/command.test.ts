import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { buildOne, layerkit, layerkitJson } from "../support/cli.ts";
import { tempFolder, writeFiles } from "../support/project.ts";
import { zipContents } from "../support/zip.ts";

const MAKE = `const fs = require("fs"), { LAYERKIT_OUT, LAYERKIT_ARCH } = process.env;
fs.appendFileSync("../../runs", "x");
console.log("chatter that must not reach --json");
fs.writeFileSync(LAYERKIT_OUT + "/made", LAYERKIT_ARCH + fs.readFileSync("../../input"));`;

const project = (build) =>
  tempFolder({
    input: "1",
    "layers/a/make.cjs": MAKE,
    "layers/a/layer.json": { kind: "dependency", build: { with: "command", ...build } },
  });
const runs = (root) => readFileSync(join(root, "runs"), "utf8").length;

test("zips what the command leaves, for each architecture", async () => {
  const { artifacts } = await layerkitJson(project({ run: "node make.cjs" }), ["build"]);
  const made = async ({ zip }) => (await zipContents(zip)).get("made").content.toString();
  expect(await Promise.all(artifacts.map(made))).toEqual(["x86_641", "arm641"]);
});

test("with no inputs named, it always runs, and list does not run it", async () => {
  const root = project({ run: ["node", "make.cjs"] });
  await buildOne(root);
  expect((await buildOne(root)).cached).toBe(true);
  const { layers } = await layerkitJson(root, ["list"]);
  expect(layers[0].builds.map(({ status }) => status).sort()).toEqual(["missing", "unknown"]);
  expect(runs(root)).toBe(2);
  writeFiles(root, { input: "2" });
  expect((await buildOne(root)).cached).toBe(false);
});

test("with inputs named, it runs only when they change", async () => {
  const root = project({ run: "node make.cjs", inputs: [".", "../../input"] });
  await buildOne(root);
  await buildOne(root);
  expect(runs(root)).toBe(1);
  writeFiles(root, { input: "2" });
  await buildOne(root);
  expect(runs(root)).toBe(2);
});

test.each([
  [["node", "-e", "console.error('it broke'); process.exit(3)"], /exit status 3\)\.\n {2}it broke/],
  [["node", "-e", "0"], /left nothing in \$LAYERKIT_OUT/],
  [["no-such-program"], /no-such-program is not installed/],
])("%j fails with the cause", async (run, message) => {
  const { error } = await layerkitJson(project({ run }), ["build"], { exitCode: 1 });
  expect(error.message).toMatch(message);
});

test("files that the command writes are zipped as it left them", async () => {
  const run = ["node", "-e", "fs.copyFileSync('in', 'made')"];
  const root = tempFolder({
    "layers/a/in": "v1",
    "layers/a/layer.json": {
      kind: "dependency",
      build: { with: "command", run, inputs: ["in"] },
      files: { "share/": "made" },
    },
  });
  await buildOne(root);
  writeFiles(root, { "layers/a/in": "v2, longer" });
  expect(String((await zipContents((await buildOne(root)).zip)).get("share/made").content)).toBe("v2, longer");
  expect((await buildOne(root)).cached).toBe(true);
});

test("an input that changes while the command runs is not taken for built", async () => {
  const root = project({
    run: ["node", "-e", "fs.writeFileSync('../../input', '2'); require('./make.cjs')"],
    inputs: ["../../input"],
  });
  await buildOne(root);
  writeFiles(root, { input: "1" });
  expect((await buildOne(root)).cached).toBe(false);
});

test("every layer's failure is shown", async () => {
  const failing = (text) => ({
    kind: "dependency",
    architectures: "any",
    build: { with: "command", run: `echo ${text} && exit 1` },
  });
  const root = tempFolder({ "layers/a/layer.json": failing("first"), "layers/b/layer.json": failing("second") });
  expect((await layerkit(root, ["build"])).stderr).toMatch(/first.*second/s);
});
