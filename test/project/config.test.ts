import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Ajv } from "ajv";
import { describe, expect, test } from "vitest";
import { openProject, selectLayers } from "../../cli/project/project.ts";
import { repoRoot } from "../support/cli.ts";
import { tempFolder } from "../support/project.ts";

async function read(layerJson, others = {}) {
  const root = tempFolder({ "layers/a/layer.json": layerJson, ...others });
  const [{ folder, projectRoot, ...layer }] = await selectLayers(await openProject(root), []);
  return layer;
}

const FULL = {
  kind: "extension",
  description: "Ships café logs // not a comment",
  runtimes: ["nodejs24.x", "python3.13"],
  build: { with: "bun" },
  files: { "bin/tool": "vendor/{arch}/tool" },
  env: { AWS_LAMBDA_EXEC_WRAPPER: "/opt/bin/wrap" },
  publish: { regions: ["eu-west-1"], share: { accounts: ["012345678901"] } },
};
const clean = JSON.stringify(FULL, null, 2);
const utf16 = (text) => Buffer.from(text, "utf16le");

test.each([
  ["comments", `// one\n/* two */${clean.replace("{", "{ // three")}`],
  ["trailing commas", clean.replace(/(["}\]])\n/g, "$1,\n")],
  ["a BOM", `\uFEFF${clean}`],
  ["CRLF", clean.replaceAll("\n", "\r\n")],
  ["UTF-16LE", utf16(`\uFEFF${clean}`)],
  ["UTF-16BE", utf16(`\uFEFF${clean}`).swap16()],
  ["UTF-16LE and no BOM", utf16(clean)],
  ["UTF-16BE and no BOM", utf16(clean).swap16()],
])("a file with %s reads like a clean one", async (_name, content) => {
  const layer = await read(content);
  expect(layer).toEqual(await read(clean));
  expect(layer.description).toBe(FULL.description);
  expect(layer.publish.share.accounts).toEqual(["012345678901"]);
});

describe("defaults", () => {
  test.each([
    [{ kind: "runtime" }, ["provided.al2023"]],
    [{ kind: "extension", build: { with: "script" } }, ["nodejs22.x", "nodejs24.x", "nodejs26.x"]],
    [{ kind: "extension", build: { with: "bun" } }, []],
    [{ kind: "runtime", runtimes: "any" }, []],
    [{ kind: "runtime", runtimes: ["any"] }, []],
    [{ kind: "dependency", runtimes: ["nodejs28.x"] }, ["nodejs28.x"]],
  ])("the runtimes of %j", async (config, runtimes) => {
    expect((await read(config)).runtimes).toEqual(runtimes);
  });

  test("layer.json beats layerkit.json, key by key", async () => {
    const project = {
      publish: { regions: ["us-east-1"], bucket: "b" },
      toolchains: { bun: "1.4.0" },
    };
    const layer = await read(FULL, { "layerkit.json": project });
    expect(layer.publish).toMatchObject({ regions: ["eu-west-1"], bucket: "b" });
    expect(layer.toolchains).toEqual({ bun: "1.4.0" });
  });
});

const extension = (rest) => ({ kind: "extension", ...rest });

test.each([
  [{ knd: "extension" }, "layer.json:2: knd is not a known key", 'Did you mean "kind"?'],
  [{}, "kind is missing", "Use one of: extension, runtime"],
  [{ kind: "extention" }, 'kind cannot be "extention"', 'Did you mean "extension"?'],
  [extension({ runtimes: ["node24.x"] }), 'runtimes[0] cannot be "node24.x"', '"nodejs24.x"'],
  [extension({ runtimes: ["python3.1"] }), "runtimes[0]", "Did you mean"],
  [extension({ runtimes: "nodejs24.x" }), "runtimes cannot be", "Write a list"],
  [extension({ runtimes: ["any", "java21"] }), "runtimes cannot be", "cannot be combined"],
  [extension({ runtimes: Array(16).fill("java21") }), "runtimes cannot be", "Lambda allows 15"],
  [extension({ architectures: ["aarch64"] }), "architectures[0]", 'Did you mean "arm64"?'],
  [extension({ build: { with: "bnu" } }), 'build.with cannot be "bnu"', 'Did you mean "bun"?'],
  [extension({ build: { with: "bun", entyr: "a" } }), "build.entyr is not a known key", '"entry"'],
  [extension({ build: { with: "script", trim: false } }), "build.trim is not a known key", "entry"],
  [extension({ build: { with: "bun", trim: "no" } }), "build.trim", "true or false"],
  [extension({ build: { with: "bun", version: "latest" } }), "build.version", "exact version"],
  [extension({ build: { with: "bun" }, architectures: "any" }), 'cannot be "any"', "Remove the key"],
  [extension({ build: { with: "script" }, runtimes: ["java21"] }), 'include "java21"', "only nodejs"],
  [extension({ files: { "../x": "x" } }), 'files["../x"] is outside the zip', "/opt"],
  [extension({ files: { "a/../../x": "x" } }), "is outside the zip", "/opt"],
  [extension({ files: { "/opt/x": "x" } }), "is outside the zip", "/opt"],
  [extension({ files: { "C:\\x": "x" } }), "is outside the zip", "/opt"],
  [extension({ env: { "A-B": "1" } }), 'env["A-B"] is not a valid name', "a letter"],
  [extension({ env: { AB: 1 } }), "env.AB cannot be 1", "text in double quotes"],
  [extension({ description: "x".repeat(257) }), "description", "256 characters"],
  [extension({ publish: { name: "fixed" } }), "same for both architectures", "fixed-{arch}"],
  [extension({ publish: { share: { accounts: [123456789012] } } }), "accounts[0]", "in quotes"],
  ['{"publish": {"share": {"accounts": [012345678901]}}}', "layer.json:1:38", "quotes around an account id"],
  ['{\n"kind": "extension"\n"license": "MIT"}', "layer.json:3:1", "missing comma"],
  ['{"kind": “extension”}', "unexpected “extension”", "straight double quotes"],
  ['{"kind": "runtime", "kind": "extension"}', '"kind" is given twice', "Keep one"],
  ['{"kind": "runtime", "__proto__": {}}', "__proto__ is not a known key", "Use one of"],
  ["", "the file ends too early", "Put a value"],
  ["[]", "the file cannot be []", "keys and values"],
  ["[".repeat(100_000), "nested deeper than 64", "right file"],
  [" ".repeat(2 ** 20 + 1), "larger than 1 MB", "right file"],
  [Buffer.from(clean, "latin1"), "is not UTF-8 or UTF-16", "Save it as UTF-8"],
])("mistake %#: names the file, the place and the fix", async (content, message, fix) => {
  const error = await read(content).catch((thrown) => thrown);
  expect(error.message).toContain("layer.json");
  expect(error.message).toContain(message);
  expect(error.fix).toContain(fix);
  expect(error.exitCode).toBe(2);
});

test("a mistake in layerkit.json names that file", async () => {
  await expect(read(FULL, { "layerkit.json": { toolchain: {} } })).rejects.toMatchObject({
    message: expect.stringContaining("layerkit.json:2: toolchain"),
    fix: 'Did you mean "toolchains"?',
  });
});

test("an editor's validator accepts the JSON Schema and finds mistakes with it", () => {
  const schema = JSON.parse(readFileSync(join(repoRoot, "schema/layer.schema.json"), "utf8"));
  const validate = new Ajv({ strict: false }).compile(schema);
  expect(validate(FULL)).toBe(true);
  expect(validate({ ...FULL, knd: 1 })).toBe(false);
  expect(validate({ ...FULL, publish: { share: { accounts: [123456789012] } } })).toBe(false);
});
