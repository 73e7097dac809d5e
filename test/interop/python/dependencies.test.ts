import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { describe, expect, test } from "vitest";
import { buildOne, layerkit, layerkitJson } from "../../support/cli.ts";
import { tempFolder, writeFiles } from "../../support/project.ts";
import { zipContents } from "../../support/zip.ts";
import { pythonTool } from "../tools/paths.ts";
import { answer, expectNoFindings } from "../tools/results.ts";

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
  expectNoFindings(built);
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
