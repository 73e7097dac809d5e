import { execFileSync } from "node:child_process";
import { appendFileSync, cpSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { buildSync } from "esbuild";
import { findPython } from "../cli/system/python.ts";
import { binary, repoRoot } from "../test/support/cli.ts";
import { engine } from "../test/support/engines.ts";
import {
  dropBuildCache,
  env,
  folderWith,
  inTurns,
  layerkit,
  remove,
  report,
  run,
  timed,
  write,
} from "./measure.js";

const CPUS = ["x64", "arm64"];
const forLambda = (tool, cpu) => engine(tool, undefined, { os: "linux", cpu });
const megabytes = (file) => statSync(file).size / 2 ** 20;

/** An extension from a template, and a way to change one line of it. */
function extension(template) {
  const project = folderWith();
  layerkit(project, "new", "extension", "e", "--template", template);
  const layer = join(project, "layers/e");
  const edit = (file, comment) => () => appendFileSync(join(layer, file), comment(Math.random()));
  return { project, layer, edit };
}

function zip(folder, name) {
  remove(join(folder, "layer.zip"));
  run(folder, "zip", "-qr", "layer.zip", name);
}

export async function bun() {
  const { project, layer, edit } = extension("bun");
  const change = edit("src/main.ts", (n) => `console.log(${n});\n`);
  write(layer, {
    "tsconfig.json": {
      compilerOptions: { paths: { "layerkit/*": [join(repoRoot, "lib/sdk/*")] } },
    },
  });
  const [host, ...targets] = [
    await engine("bun"),
    await forLambda("bun", "x64"),
    await forLambda("bun", "arm64"),
  ];
  const out = folderWith();
  const byHand = () => {
    for (const [index, cpu] of CPUS.entries()) {
      const flags = [
        `--target=bun-linux-${cpu}`,
        `--compile-executable-path=${targets[index]}`,
        `--outfile=${out}/extensions/e`,
      ];
      run(layer, host, "build", "--compile", "--trim", ...flags, "src/main.ts");
      zip(out, "extensions");
    }
  };
  const after = (prepare, work) => () => {
    prepare();
    return { ms: timed(work) };
  };
  const build = () => layerkit(project, "build");
  const [cold, edited, baseline] = await inTurns([
    after(() => dropBuildCache(project), build),
    after(change, build),
    after(change, byHand),
  ]);
  report("Bun extension, after an edit", edited.ms, baseline.ms, "ms", 0.25);
  report("Bun extension, no build cache", cold.ms, baseline.ms, "ms", 0.55);
}

export async function sea() {
  const { project, edit } = extension("node-sea");
  const change = edit("src/main.ts", (n) => `console.log(${n});\n`);
  // The baseline is spared the bundling.
  const out = folderWith({
    "main.cjs": "console.log(1)",
    "sea.json": { main: "main.cjs", output: "sea.blob" },
    "extensions/e": "",
  });
  const [host, ...targets] = [
    await engine("node"),
    await forLambda("node", "x64"),
    await forLambda("node", "arm64"),
  ];
  const byHand = () => {
    run(out, host, "--experimental-sea-config", "sea.json");
    for (const target of targets) {
      cpSync(target, join(out, "extensions/e"));
      const fuse = "NODE_SEA_FUSE_fce680ab2cc467b6e072b8b5df1996b2";
      run(
        out,
        join(repoRoot, "node_modules/.bin/postject"),
        "extensions/e",
        "NODE_SEA_BLOB",
        "sea.blob",
        "--sentinel-fuse",
        fuse,
      );
      zip(out, "extensions");
    }
  };
  const build = () => {
    change();
    return { ms: timed(() => layerkit(project, "build")) };
  };
  const [ours, baseline] = await inTurns([build, () => ({ ms: timed(byHand) })]);
  report("Node SEA extension, after an edit", ours.ms, baseline.ms, "ms", 0.15);
}

const PACKAGES = {
  sharp: "0.35.6",
  bcrypt: "6.0.0",
  "@aws-sdk/client-s3": "3.1184.0",
  "@aws-sdk/client-dynamodb": "3.1184.0",
  lodash: "4",
  "date-fns": "4",
  yaml: "2",
  zod: "4",
};

export async function npm() {
  const project = folderWith({
    "layers/a/layer.json": { kind: "dependency", build: { with: "npm" } },
    "layers/a/package.json": { dependencies: PACKAGES },
  });
  const layer = join(project, "layers/a");
  run(layer, "npm", "install", "--package-lock-only");
  const out = folderWith();
  cpSync(layer, join(out, "nodejs"), { recursive: true });

  const byHand = () => {
    remove(join(out, "nodejs/node_modules"));
    const ms = timed(() => {
      for (const cpu of CPUS.toReversed()) {
        run(
          join(out, "nodejs"),
          "npm",
          "ci",
          "--prefer-offline",
          "--ignore-scripts",
          "--no-audit",
          "--os=linux",
          `--cpu=${cpu}`,
          "--libc=glibc",
        );
        zip(out, "nodejs");
      }
    });
    return { ms, mb: megabytes(join(out, "layer.zip")) };
  };
  const build = () => {
    dropBuildCache(project);
    return {
      ms: timed(() => layerkit(project, "build")),
      mb: megabytes(join(project, "dist/a-x86_64.zip")),
    };
  };
  const [ours, baseline] = await inTurns([build, byHand]);
  const count = run(out, "find", "nodejs", "-type", "f").split("\n").length;
  report(`npm layer of ${count} files, no build cache`, ours.ms, baseline.ms, "ms", 0.7);
  report("Its zip", ours.mb, baseline.mb, "MB", 1);

  // Bundled with its libraries, as the CLI is.
  const zipper = join(out, "zip-alone.mjs");
  const js =
    'import { createRequire as from } from "node:module"; const require = from(import.meta.url);';
  buildSync({
    entryPoints: [join(repoRoot, "bench/zip-alone.js")],
    outfile: zipper,
    bundle: true,
    platform: "node",
    format: "esm",
    banner: { js },
  });
  write(out, {
    "layers/t/layer.json": {
      kind: "dependency",
      architectures: ["x86_64"],
      files: { nodejs: "../../nodejs" },
    },
  });
  const [alone, tree, zipped] = await inTurns([
    () => {
      dropBuildCache(out);
      return {
        ms: timed(() => run(out, process.execPath, zipper, "alone.zip", "nodejs")),
        mb: megabytes(join(out, "alone.zip")),
      };
    },
    () => {
      dropBuildCache(out);
      return { ms: timed(() => layerkit(out, "build")) };
    },
    () => ({ ms: timed(() => zip(out, "nodejs")), mb: megabytes(join(out, "layer.zip")) }),
  ]);
  report("Zipping that tree alone", alone.ms, zipped.ms, "ms", 1);
  report("Its zip", alone.mb, zipped.mb, "MB", 1.02);
  report("`layerkit build` of that tree, with its checks", tree.ms, zipped.ms, "ms");
}

export async function python() {
  // sam needs the very Python that it builds for.
  const { executable, version } = await findPython("3.13");
  const runtime = `python${version}`;
  const { PATH } = env;
  env.PATH = `${dirname(executable)}:${PATH}`;
  const resource = {
    Type: "AWS::Serverless::LayerVersion",
    Properties: { ContentUri: "layers/a" },
    Metadata: { BuildMethod: runtime },
  };
  const project = folderWith({
    "layers/a/layer.json": {
      kind: "dependency",
      runtimes: [runtime],
      architectures: ["x86_64"],
      build: { with: "python" },
    },
    // sam finds no wheel of a later numpy for Python 3.11 and earlier.
    "layers/a/requirements.txt": "numpy==2.2.6\npydantic\nboto3\n",
    "template.json": { Transform: "AWS::Serverless-2016-10-31", Resources: { Layer: resource } },
  });
  const build = () => {
    dropBuildCache(project);
    return { ms: timed(() => layerkit(project, "build")) };
  };
  const bySam = () => {
    run(project, "sam", "build", "--region", "eu-west-1");
    zip(join(project, ".aws-sam/build/Layer"), "python");
  };
  const [ours, baseline] = await inTurns([build, () => ({ ms: timed(bySam) })]);
  env.PATH = PATH;
  report("Python layer, no build cache", ours.ms, baseline.ms, "ms", 0.5);
}

export async function startup() {
  const { project } = extension("bun");
  layerkit(project, "build");
  // Loading extra certificates triples Node's start-up, which would flatter both ratios.
  const options = { cwd: project, env: { ...env, NODE_EXTRA_CA_CERTS: undefined } };
  const node =
    (...args) =>
    () => ({
      ms: timed(() => execFileSync(process.execPath, args, { ...options, stdio: "pipe" })),
    });
  const [help, unchanged, bare] = await inTurns(
    [node(binary, "--help"), node(binary, "build"), node("-e", "0")],
    21,
  );
  report("`layerkit --help`", help.ms, bare.ms, "ms", 2.5);
  report("A build with nothing changed", unchanged.ms, bare.ms, "ms", 6);
}

export async function rust() {
  const { project, layer, edit } = extension("rust");
  const change = edit("src/main.rs", (n) => `// ${n}\n`);
  const rebuild = (work) => () => {
    change();
    return { ms: timed(work) };
  };
  const [ours, baseline] = await inTurns([
    rebuild(() => layerkit(project, "build", "--arch", "x86_64")),
    rebuild(() =>
      run(layer, "cargo", "lambda", "build", "--release", "--extension", "--output-format", "zip"),
    ),
  ]);
  report("Rust extension, after an edit", ours.ms, baseline.ms, "ms");
}
