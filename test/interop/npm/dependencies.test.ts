import { join } from "node:path";
import { execa } from "execa";
import { expect, test } from "vitest";
import { layerkitJson } from "../../support/cli.ts";
import { tempFolder, writeFiles } from "../../support/project.ts";
import { zipContents } from "../../support/zip.ts";
import { answer, expectNoFindings } from "../tools/results.ts";

async function npmLayer(dependencies, example, config) {
  const root = tempFolder();
  const cwd = join(root, "layers/a");
  writeFiles(cwd, {
    "layer.json": { kind: "dependency", build: { with: "npm" }, ...config },
    "package.json": { dependencies },
    "example/index.mjs": example,
  });
  await execa("npm", ["install", "--package-lock-only"], { cwd });
  return root;
}

test("sharp, bcrypt, yaml and typescript work after slimming, on both architectures", async () => {
  const root = await npmLayer(
    { sharp: "0.35.6", bcrypt: "6.0.0", yaml: "2.9.1", typescript: "5.9.3" },
    `import sharp from "sharp"; import { parse } from "yaml"; import { writeFileSync } from "node:fs";
    const require = (await import("node:module")).createRequire(import.meta.url);
    export async function handler() {
      const image = await sharp({ create: { width: 40, height: 20, channels: 3, background: "red" } }).png().toBuffer();
      const { width, height } = await sharp(await sharp(image).resize(10).toBuffer()).metadata();
      const bcrypt = require("bcrypt");
      let errors;
      if (process.arch === "x64") {
        const ts = require("typescript");
        writeFileSync("/tmp/a.ts", "const n: number = [1].join()");
        errors = ts.getPreEmitDiagnostics(ts.createProgram(["/tmp/a.ts"], { lib: ["lib.es5.d.ts"] })).map(({ code }) => code);
      }
      return [process.arch, width, height, await bcrypt.compare("a", await bcrypt.hash("a", 4)), parse("a: 1"), errors];
    }`,
  );
  const built = await layerkitJson(root, ["build"]);
  expectNoFindings(built);
  const paths = [...(await zipContents(built.artifacts[1].zip)).keys()].join("\n");
  expect(paths).not.toMatch(/darwin|win32|musl\w*\.node|linux-x64|yaml\/README|yaml\/.*\.d\.ts/);
  expect(await answer(root)).toEqual(["x64", 10, 5, true, { a: 1 }, [2322]]);
  expect(await answer(root, ["--arch", "arm64"])).toEqual(["arm64", 10, 5, true, { a: 1 }, null]);
});

test("@sparticuz/chromium builds within the limits, and unpacks its browser", async () => {
  const root = await npmLayer(
    { "@sparticuz/chromium": "158.0.1" },
    `import chromium from "@sparticuz/chromium"; import { execFileSync } from "node:child_process";
    export const handler = async () => String(execFileSync(await chromium.executablePath(), ["--version"]));`,
    { architectures: ["x86_64"], publish: { bucket: "layers-{region}" } },
  );
  expectNoFindings(await layerkitJson(root, ["build"]));
  expect(await answer(root)).toMatch(/Chromium 158\./);
});
