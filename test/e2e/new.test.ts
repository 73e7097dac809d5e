import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { layerkit, layerkitJson } from "../support/cli.ts";
import { tempFolder } from "../support/project.ts";

const text = (...path) => readFileSync(join(...path), "utf8");

test("with no terminal, takes the defaults", async () => {
  const root = tempFolder();
  expect(await layerkitJson(root, ["new", "extension"])).toMatchObject({
    layer: "my-extension",
    template: "bun",
  });
  const folder = join(root, "layers/my-extension");
  expect(text(folder, "README.md")).toContain("layerkit build my-extension");
  expect(existsSync(join(folder, JSON.parse(text(folder, "layer.json")).$schema))).toBe(true);
  expect(text(root, ".gitignore")).toBe("/dist/\nnode_modules/\n");
  expect(text(root, ".gitattributes")).toContain("eol=lf");
});

test("adds to the user's git files once, in their line endings, from a subfolder too", async () => {
  const root = tempFolder({ ".gitignore": "/node_modules\r\n*.log" });
  await layerkitJson(root, ["new", "extension", "a"]);
  await layerkitJson(join(root, "layers/a/src"), ["new", "dependency", "b", "--template", "binary"]);
  expect(readdirSync(join(root, "layers"))).toEqual(["a", "b"]);
  expect(text(root, ".gitignore")).toBe("/node_modules\r\n*.log\r\n/dist/\r\n");
});

test.each(["a", "A"])("never overwrites: %s", async (name) => {
  const root = tempFolder({ "layers/a/mine.txt": "mine" });
  const { error } = await layerkitJson(root, ["new", "extension", name], { exitCode: 2 });
  expect(error.code).toBe("layer-exists");
  expect(readdirSync(join(root, "layers"), { recursive: true })).toEqual(["a", join("a", "mine.txt")]);
});

test.each(["../out", "a/b", "a\\b", ".", "", 'a"b', "$(x)", "a b", "nul", "x".repeat(65), "a\n"])(
  "refuses the name %j and writes nothing",
  async (name) => {
    const root = tempFolder();
    const { error } = await layerkitJson(root, ["new", "extension", name], { exitCode: 2 });
    expect(error.code).toBe("invalid-name");
    expect(readdirSync(root)).toEqual([]);
  },
);

test.each([
  [["new", "extention"], 'Did you mean "extension"?'],
  [["new", "extension", "--template", "node"], "node-sea"],
  [["biuld"], "Did you mean build?"],
  [["build", "--ach", "arm64"], "Did you mean --arch?"],
  [["build", "--arch", "arm"], 'Did you mean "arm64"?'],
  [["build", "helo"], 'Did you mean "hello"?'],
])("wrong usage %j exits 2 with a suggestion and no stack trace", async (args, fix) => {
  const root = tempFolder({ "layers/hello/layer.json": { kind: "dependency" } });
  const { exitCode, stdout, stderr } = await layerkit(root, args);
  expect({ exitCode, stdout }).toEqual({ exitCode: 2, stdout: "" });
  expect(stderr).toContain(fix);
  expect(stderr).not.toMatch(/^\s+at /m);
});

test("--verbose shows the stack trace, and --json gives the error as a document", async () => {
  const { stdout, stderr } = await layerkit(tempFolder(), ["build", "--verbose", "--json"]);
  expect(stderr).toMatch(/^\s+at openProject/m);
  expect(JSON.parse(stdout).error.code).toBe("no-project");
});

test("an unrelated layers/ higher up is not taken for the project", async () => {
  const home = tempFolder({ "layers/keras/dense.py": "", "work/notes": "" });
  expect((await layerkitJson(join(home, "work"), ["new", "extension", "a"])).folder).toBe(join(home, "work/layers/a"));
});
