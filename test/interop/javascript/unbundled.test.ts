import { execa } from "execa";
import { afterAll, beforeAll, expect, test } from "vitest";
import { hostArch, layerkit } from "../../support/cli.ts";
import { remove, sharedFolder } from "../../support/project.ts";

const BUILDERS = ["script", "bun", "node-sea", "deno"];
const dependencies = {
  "css-tree": "3.2.1",
  jsonpath: "1.3.0",
  mupdf: "1.28.1",
  pino: "10.4.0",
  "pino-pretty": "13.2.0",
  "sql.js": "1.17.0",
};

const PROGRAM = `import { mkdtempSync, readFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { lexer, parse } from "css-tree";
import jsonpath from "jsonpath";
import { runExtension } from "layerkit/extension";
import * as mupdf from "mupdf";
import pino from "pino";
import initSqlJs from "sql.js";

const database = new (await initSqlJs()).Database();
console.log("sql.js:", database.exec("select 6 * 7")[0].values[0][0]);
console.log("css-tree:", lexer.matchProperty("color", parse("red", { context: "value" })).error === null, lexer.matchProperty("color", "1px").error.name);
console.log("jsonpath:", jsonpath.query({ a: [{ n: 1 }, { n: 5 }] }, "$.a[?(@.n > 2)].n")[0] + "!");
const page = mupdf.Document.openDocument(Buffer.from("<p>on a page</p>"), "text/html").loadPage(0);
console.log("mupdf:", page.toStructuredText().asText().trim());

const folder = mkdtempSync(tmpdir() + "/pino-");
const [pretty, plain] = [folder + "/pretty.log", folder + "/plain.log"];
const targets = [
  { target: "pino-pretty", options: { destination: pretty, colorize: false, ignore: "time,pid,hostname" } },
  { target: "pino/file", options: { destination: plain } },
];
pino({ transport: { targets } }).warn("from a worker");
async function written(file) {
  for (;; await sleep(20)) {
    try {
      const text = readFileSync(file, "utf8");
      if (text.endsWith("\\n")) return text.trim();
    } catch {}
  }
}
console.log("pino-pretty:", await written(pretty));
console.log("pino/file:", JSON.parse(await written(plain)).msg);
await runExtension({});`;

// No layer lists a package in "unbundled": the build must find them all.
const root = sharedFolder({
  "package.json": { dependencies },
  "main.ts": PROGRAM,
  ...Object.fromEntries(
    BUILDERS.map((name) => [
      `layers/with-${name}/layer.json`,
      { kind: "extension", architectures: [hostArch], build: { with: name, entry: "../../main.ts" } },
    ]),
  ),
});
beforeAll(
  () => execa("npm", ["install", "--ignore-scripts", "--no-audit", "--prefer-offline"], { cwd: root }),
  300_000,
);
afterAll(() => remove(root));

test.each(BUILDERS)("real packages that read their own files work with %s", async (builder) => {
  const { all, exitCode } = await layerkit(root, ["invoke", `with-${builder}`, "--timeout", "120"], { all: true });
  for (const line of [
    "sql.js: 42",
    "css-tree: true SyntaxMatchError",
    "jsonpath: 5!",
    "mupdf: on a page",
    "pino-pretty: WARN: from a worker",
    "pino/file: from a worker",
  ])
    expect(all).toContain(line);
  expect(all).not.toContain("a bundle does not hold");
  expect(exitCode, all).toBe(0);
});
