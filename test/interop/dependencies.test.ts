import { createHash } from "node:crypto";
import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { describe, expect, test } from "vitest";
import { buildOne, layerkit, layerkitJson } from "../support/cli.ts";
import { tempFolder, writeFiles } from "../support/project.ts";
import { serve } from "../support/server.ts";
import { zipContents, zipListing } from "../support/zip.ts";
import { pythonTool } from "./tools/paths.ts";

const answer = async (root, args = [], env = {}) =>
  JSON.parse((await layerkitJson(root, ["invoke", "--timeout", "120", ...args], { env })).invocations[0].payload);
const noFindings = ({ findings }) => expect(findings.filter(({ rule }) => rule !== "deprecated-runtime")).toEqual([]);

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
  noFindings(built);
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
  noFindings(await layerkitJson(root, ["build"]));
  expect(await answer(root)).toMatch(/Chromium 158\./);
});

test("a program comes out of a .tar.xz", async () => {
  const cwd = tempFolder({ "tool-1/tool": "#!/bin/sh\n" });
  await execa("tar", ["cJf", "a.tar.xz", "tool-1"], { cwd });
  const archive = readFileSync(join(cwd, "a.tar.xz"));
  const { url } = await serve((_request, _body, response) => response.end(archive));
  const source = {
    url: `${url}/a.tar.xz`,
    sha256: createHash("sha256").update(archive).digest("hex"),
    extract: "tool-1/tool",
  };
  writeFiles(cwd, { "layers/a/layer.json": { kind: "dependency", files: { "bin/tool": source } } });
  expect(await zipListing((await buildOne(cwd, { env: { LAYERKIT_CACHE_DIR: tempFolder() } })).zip)).toEqual([
    "755 bin/",
    "755 bin/tool",
  ]);
});

/** An empty cache, and a PATH on which uv is, or is not. */
function installingWith(installer) {
  const bin = tempFolder();
  symlinkSync(pythonTool(installer === "uv" ? "uv" : "python3"), join(bin, installer === "uv" ? "uv" : "python3"));
  symlinkSync(pythonTool("python3"), join(bin, "python"));
  return { PATH: `${bin}:/usr/bin:/bin`, LAYERKIT_CACHE_DIR: tempFolder() };
}

function pythonLayer(runtimes, files, config) {
  const root = tempFolder();
  writeFiles(join(root, "layers/a"), {
    "layer.json": { kind: "dependency", runtimes, build: { with: "python" }, ...config },
    ...files,
  });
  return root;
}

const hostPython = `python${(await execa("python3", ["-c", "import sys; print('%d.%d' % sys.version_info[:2])"])).stdout}`;

test("numpy, pydantic and boto3 import, and pass the checks for arm64 and Python 3.13", async () => {
  const env = installingWith("uv");
  const files = {
    "requirements.txt": "numpy\npydantic\nboto3\n",
    "example/index.py": `import boto3, numpy, pydantic
class Model(pydantic.BaseModel):
    n: int
def handler(event, context):
    client = boto3.client("s3", endpoint_url="http://127.0.0.1:1")
    return [int(numpy.arange(4) @ numpy.arange(4)), Model(n="7").n, client.meta.service_model.service_name, numpy.__file__[:11]]`,
  };
  expect(await answer(pythonLayer([hostPython], files), [], env)).toEqual([14, 7, "s3", "/opt/python"]);

  const root = pythonLayer(["python3.13"], files, { architectures: ["arm64"] });
  const built = await layerkitJson(root, ["build"], { env });
  noFindings(built);
  const contents = await zipContents(built.artifacts[0].zip);
  expect([...contents.keys()].join("\n")).toMatch(
    /_multiarray_umath\.cpython-313-aarch64-linux-gnu\.so.*pydantic-[\d.]+\.dist-info\/METADATA/s,
  );
  const traces = [...contents].filter(
    ([path, { content }]) =>
      path.endsWith(".pyc") || content.includes(env.LAYERKIT_CACHE_DIR) || content.includes(pythonTool("")),
  );
  expect(traces.map(([path]) => path)).toEqual([]);
});

const MARKED = `# saved on Windows\r
-r more.txt\r
idna==3.11 ; platform_machine == "aarch64" and python_version >= "3.13"\r
six==1.17.0 ; platform_machine == "x86_64" or sys_platform != "linux"\r\n`;

test("pip and uv give the same bytes, with markers judged for the target and a folder for each version", async () => {
  const files = {
    "requirements.txt": Buffer.from(`\uFEFF${MARKED}`, "utf16le"),
    "more.txt": "markupsafe==3.0.3\ntabulate==0.9.0",
  };
  const build = async (installer) => {
    const root = pythonLayer(["python3.13", "python3.12"], files, { architectures: ["arm64"] });
    const { stdout, stderr } = await layerkit(root, ["build", "--json"], { env: installingWith(installer) });
    expect(stderr).not.toMatch(/not reproducible|error/);
    return JSON.parse(stdout).artifacts[0];
  };
  const [byUv, byPip] = [await build("uv"), await build("pip")];
  expect(
    [...(await zipContents(byUv.zip)).keys()].flatMap((path) => /^(.*)\/__init__\.py$/.exec(path)?.[1] ?? []),
  ).toEqual([
    "python/lib/python3.12/site-packages/markupsafe",
    "python/lib/python3.13/site-packages/idna",
    "python/lib/python3.13/site-packages/markupsafe",
    "python/tabulate",
  ]);
  expect(byPip.codeSha256).toBe(byUv.codeSha256);
});

describe.each(["uv", "pip"])("with %s", (installer) => {
  test("uv.lock holds a pyproject.toml to its versions, and without it there is a warning", async () => {
    const env = installingWith(installer);
    const project = (range) => ({
      "pyproject.toml": `[project]\nname = "a"\nversion = "1"\nrequires-python = ">=3.9"\ndependencies = ["idna${range}"]\n`,
    });
    const root = pythonLayer(["python3.13"], project(""), { architectures: "any" });
    expect((await layerkit(root, ["build"], { env })).stderr).toContain("no exact version is set for idna");

    const cwd = join(root, "layers/a");
    writeFiles(cwd, project("==3.7"));
    await execa(pythonTool("uv"), ["lock", "--python", pythonTool("python3")], { cwd });
    writeFiles(cwd, project(""));
    expect((await zipContents((await buildOne(root, { env })).zip)).has("python/idna-3.7.dist-info/METADATA")).toBe(
      true,
    );
  });

  test("with nothing cached, --offline is named as the cause, not a lack of wheels", async () => {
    const root = pythonLayer(["python3.13"], { "requirements.txt": "idna==3.11" }, { architectures: ["arm64"] });
    const env = { ...installingWith(installer), LAYERKIT_CACHE_DIR: tempFolder(), UV_CACHE_DIR: tempFolder() };
    const { error } = await layerkitJson(root, ["build", "--offline"], { env, exitCode: 1 });
    expect([error.code, error.fix]).toEqual(["dependencies", "Run once without --offline."]);
  });

  test.each(["docopt==0.6.2", "pywin32==311"])("%s has no wheel for Lambda, and is named", async (requirement) => {
    const root = pythonLayer(["python3.13"], { "requirements.txt": requirement }, { architectures: ["arm64"] });
    const { error } = await layerkitJson(root, ["build"], { env: installingWith(installer), exitCode: 1 });
    expect(error.message).toContain(`No wheel of ${requirement.split("=")[0]} was found for python3.13 on arm64`);
  });
});
