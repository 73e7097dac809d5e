import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { layerkit } from "../support/cli.ts";
import { startDev } from "../support/dev.ts";
import { tempFolder, writeFiles } from "../support/project.ts";
import { rawZip, sandboxWith } from "../support/sandbox.ts";

const LAYER = { "nodejs/node_modules/shared/index.js": "exports.from = 'layer'" };

test("it is bundled for the run, with the layers' packages left outside", async () => {
  const cwd = tempFolder({
    "src/app.ts": `import { readFileSync } from "node:fs"; import { from } from "shared"; import own from "own";
      import { Size } from "./size.js";
      const data: string = await Promise.resolve(readFileSync(__dirname + "/data.txt", "utf8"));
      export const handler = async () => [from, own, Size.Large, data];`,
    "src/size.ts": "export enum Size { Small, Large }",
    "src/data.txt": "data",
    "node_modules/own/index.js": "module.exports = require('node:path').posix.sep",
    // The copy that is there for the editor's sake.
    "node_modules/shared/index.js": "exports.from = 'function'",
  });
  const args = ["invoke", await rawZip(LAYER), "--function", ".", "--handler", "src/app.handler", "--timeout", "60"];
  const { stdout, stderr } = await layerkit(cwd, args);
  expect(stdout, stderr).toBe('["layer","/",1,"data"]');
  expect(stderr).toMatch(/Bundled src.app\.ts for this run/);
  expect(readdirSync(join(cwd, "src")).sort()).toEqual(["app.ts", "data.txt", "size.ts"]);
});

test("a CommonJS handler is found on Node 20, and its errors name the TypeScript line", async () => {
  const task = {
    "index.ts": "type Event = string;\n\nexports.handler = async (event: Event) => {\n  throw Error(event);\n};",
  };
  const { payload } = await (await sandboxWith({ runtime: "nodejs20.x", task })).invoke("thrown");
  expect(JSON.parse(payload)).toMatchObject({ errorMessage: "thrown" });
  expect(payload).toContain("index.ts:4:");
});

test("JavaScript beside it is run as it is", async () => {
  const task = { "index.ts": "not even TypeScript", "index.mjs": "export const handler = async () => 'js'" };
  expect(await (await sandboxWith({ task })).json()).toBe("js");
});

test("an import that nothing provides is refused by its place", async () => {
  const task = { "index.ts": '\nimport "missing";' };
  await expect(sandboxWith({ task })).rejects.toThrow('index.ts:2:8: Could not resolve "missing"');
});

test("dev follows edits, also outside the function's folder, and outlives a broken one", async () => {
  const source = (n) => `import { word } from "../word.ts"; export const handler = async () => word + ${n}`;
  const cwd = tempFolder({ "f/index.ts": source(1), "word.ts": "export const word: string = 'a'" });
  const { url, log } = await startDev(cwd, [await rawZip(LAYER), "--function", "f"]);
  const answer = () => expect.poll(async () => (await fetch(url)).text(), { timeout: 60_000, interval: 200 });
  await answer().toContain("a1");
  writeFiles(cwd, { "word.ts": "export const word: string = 'b'" });
  await answer().toContain("b1");
  writeFiles(cwd, { "f/index.ts": "export const = ;" });
  await expect.poll(log, { timeout: 60_000 }).toContain("Still serving");
  await answer().toContain("b1");
  writeFiles(cwd, { "f/index.ts": source(2) });
  await answer().toContain("b2");
  expect(log().match(/Bundled/g)).toHaveLength(1);
});
