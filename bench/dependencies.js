// Builds of npm and Python dependency layers.
import { existsSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { findPython } from "../cli/system/python.ts";
import {
  ARCHITECTURES,
  assertSameFiles,
  byLayerkit,
  byScript,
  medianTimes,
  zipMegabytes,
} from "./contenders.js";
import { env, folderWith, run } from "./measure.js";
import { report } from "./tables.js";

const NPM_PACKAGES = {
  sharp: "0.35.6",
  bcrypt: "6.0.0",
  "@aws-sdk/client-s3": "3.1184.0",
  "@aws-sdk/client-dynamodb": "3.1184.0",
  lodash: "4",
  "date-fns": "4",
  yaml: "2",
  zod: "4",
};
/** The script drops all of these. layerkit keeps licences, and files that a package may read. */
const SLIMMED = /\.(d\.[cm]?ts|map|md)$/i;

// SAM finds no wheel of a later numpy for Python 3.11 and earlier.
const PYTHON_PACKAGES = "numpy==2.2.6\npydantic\nboto3\n";
/** An installer's own records and scripts, and the source folder's files, which SAM copies. */
const INSTALLER_FILES =
  /^python\/(bin\/|[^/]+\.(dist-info|data\/scripts)\/|(\.lock|requirements\.txt|layer\.json)$)/;

export async function npm() {
  const project = folderWith({
    "layers/a/layer.json": { kind: "dependency", build: { with: "npm" } },
    "layers/a/package.json": { dependencies: NPM_PACKAGES },
  });
  const layer = join(project, "layers/a");
  run(layer, "npm", "install", "--package-lock-only", "--no-audit");
  const sides = [byLayerkit(project, "a", { cold: true }), byScript("npm", layer)];
  const times = await medianTimes(sides);
  assertSameFiles(...sides, ARCHITECTURES, SLIMMED);

  const against = "`npm ci` and `zip`";
  report("npm layer, no build cache", ...times, { against, limit: 1, headline: true });
  const sizes = sides.map((side) => zipMegabytes(side, "x86_64"));
  report("npm layer, size of a zip", ...sizes, { against, unit: "MB", limit: 1.02 });
}

/** A Python layer with every version pinned, for the nearest Python to 3.13, since SAM needs that very one. */
async function pythonProject() {
  const { executable, version } = await findPython("3.13");
  const runtime = `python${version}`;
  const samLayer = (architecture) => ({
    Type: "AWS::Serverless::LayerVersion",
    Properties: { ContentUri: "layers/a", CompatibleArchitectures: [architecture] },
    Metadata: { BuildMethod: runtime, BuildArchitecture: architecture },
  });
  const project = folderWith({
    "layers/a/layer.json": { kind: "dependency", runtimes: [runtime], build: { with: "python" } },
    "requirements.in": PYTHON_PACKAGES,
    "template.json": {
      Transform: "AWS::Serverless-2016-10-31",
      Resources: { x64: samLayer("x86_64"), arm64: samLayer("arm64") },
    },
  });
  const pin = ["pip", "compile", "requirements.in", "--output-file=layers/a/requirements.txt"];
  run(project, "uv", ...pin, `--python=${executable}`);
  return { project, executable };
}

export async function python() {
  const { project, executable } = await pythonProject();
  const sides = [
    byLayerkit(project, "a", { cold: true }),
    byScript("python", join(project, "layers/a"), { tools: { python: executable } }),
  ];
  const times = await medianTimes(sides);
  assertSameFiles(...sides, ARCHITECTURES, INSTALLER_FILES);
  const row = { against: "`uv pip install` and `zip`", limit: 1, headline: true };
  report("Python layer with uv, no build cache", ...times, row);
}

export async function sam() {
  const { project, executable } = await pythonProject();
  // With no uv to be found, layerkit uses pip, as SAM does.
  const PATH = [dirname(executable), ...env.PATH.split(delimiter)]
    .filter((folder) => !existsSync(join(folder, "uv")))
    .join(delimiter);
  const sides = [
    byLayerkit(project, "a", { cold: true, variables: { PATH } }),
    byScript("sam", project, { variables: { PATH } }),
  ];
  const times = await medianTimes(sides, 3);
  assertSameFiles(...sides, ARCHITECTURES, INSTALLER_FILES);
  const row = { against: "`sam build` and `zip`", limit: 1, headline: true };
  report("Python layer with pip, no build cache", ...times, row);
}
