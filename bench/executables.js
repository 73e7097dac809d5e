// Builds of an extension that is one executable, and the CLI's own start.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { randomUUID } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { binary, repoRoot } from "../test/support/cli.ts";
import { engine } from "../test/support/engines.ts";
import { ARCHITECTURES, byLayerkit, byScript, medianTimes } from "./contenders.js";
import { env, folderWith, inTurns, keptFolder, layerkit, timed, write } from "./measure.js";
import { report } from "./tables.js";

const ELF_MACHINES = { x86_64: 62, arm64: 183 };

function extensionFrom(template) {
  const project = folderWith();
  layerkit(project, "new", "extension", "e", "--template", template);
  const layer = join(project, "layers/e");
  // The baselines find the SDK through this.
  const paths = { "layerkit/*": [join(repoRoot, "lib/sdk/*")] };
  write(layer, { "tsconfig.json": { compilerOptions: { paths } } });
  return { project, layer };
}

/** An engine for this machine and for both architectures, by the names that the scripts use. */
async function engines(tool) {
  const forLambda = (cpu) => engine(tool, undefined, { os: "linux", cpu });
  return {
    [tool]: await engine(tool),
    [`${tool}-x64`]: await forLambda("x64"),
    [`${tool}-arm64`]: await forLambda("arm64"),
  };
}

/**
 * Times each contender after a new edit to the message that `source` logs. Fails unless every
 * executable is for its architecture, holds the edit, and is within 3% of the size of the others.
 */
function timeAfterEdits(source, contenders, { architectures = ARCHITECTURES, rounds } = {}) {
  const sizes = {};

  function verify(zip, architecture, edit) {
    const program = execFileSync("unzip", ["-p", zip, "extensions/*"], { maxBuffer: 2 ** 28 });
    sizes[architecture] ??= program.length;
    assert.equal(program.readUInt16LE(18), ELF_MACHINES[architecture], `${zip}: wrong CPU`);
    assert(program.includes(edit), `${zip} lacks the edit`);
    const ratio = program.length / sizes[architecture];
    assert(Math.abs(ratio - 1) < 0.03, `${zip}: its program is ${ratio} times layerkit's size`);
  }

  const editThenBuild = (contender) => () => {
    const edit = `invoked ${randomUUID()}`;
    writeFileSync(source, readFileSync(source, "utf8").replace(/invoked[^:]*/, edit));
    const time = contender.measure();
    for (const architecture of architectures)
      verify(contender.zip(architecture), architecture, edit);
    return time;
  };
  return medianTimes(
    contenders.map((contender) => ({ measure: editThenBuild(contender) })),
    rounds,
  );
}

export async function bun() {
  const { project, layer } = extensionFrom("bun");
  const [cold, edited, script] = await timeAfterEdits(join(layer, "src/main.ts"), [
    byLayerkit(project, "e", { cold: true }),
    byLayerkit(project, "e"),
    byScript("bun", layer, { tools: await engines("bun") }),
  ]);
  const row = { against: "`bun build` and `zip`", headline: true };
  report("Bun extension, after an edit", edited, script, { ...row, limit: 0.5 });
  report("Bun extension, no build cache", cold, script, { ...row, limit: 1 });
}

export async function sea() {
  const { project, layer } = extensionFrom("node-sea");
  const source = join(layer, "src/main.ts");
  // Node's recipe takes CommonJS, which has no top-level await.
  writeFileSync(source, readFileSync(source, "utf8").replace(/^await /m, ""));
  const tools = {
    ...(await engines("node")),
    esbuild: join(repoRoot, "node_modules/.bin/esbuild"),
    postject: join(repoRoot, "node_modules/.bin/postject"),
  };
  const contenders = [
    byLayerkit(project, "e", { cold: true }),
    byLayerkit(project, "e"),
    byScript("sea", layer, { tools }),
  ];
  const [cold, edited, script] = await timeAfterEdits(source, contenders, { rounds: 3 });
  const against = "esbuild, postject and `zip`";
  report("Node SEA extension, after an edit", edited, script, { against, limit: 0.5 });
  report("Node SEA extension, no build cache", cold, script, { against, limit: 1 });
}

export async function rust() {
  // The same folder in every run, so that Cargo compiles the crates only in the first.
  const project = join(keptFolder, "rust");
  const layer = join(project, "layers/e");
  const template = (file) => readFileSync(join(repoRoot, "templates/extension/rust", file), "utf8");
  write(layer, {
    "layer.json": { ...JSON.parse(template("layer.json")), architectures: ["x86_64"] },
    // layerkit always strips, so the baseline must too.
    "Cargo.toml": template("Cargo.toml").replace("[profile.release]", "$&\nstrip = true"),
    "src/main.rs": template("src/main.rs"),
  });
  const [ours, script] = await timeAfterEdits(
    join(layer, "src/main.rs"),
    [byLayerkit(project, "e"), byScript("rust", layer)],
    { architectures: ["x86_64"], rounds: 3 },
  );
  const work = "Rust extension for x86_64, after an edit";
  report(work, ours, script, { against: "`cargo zigbuild` and `zip`" });
}

export async function startup() {
  const { project } = extensionFrom("bun");
  layerkit(project, "build");
  // Loading extra certificates triples Node's start-up, which would flatter both ratios.
  const options = { cwd: project, env: { ...env, NODE_EXTRA_CA_CERTS: undefined }, stdio: "pipe" };
  const commands = [
    [binary, "--help"],
    [binary, "build"],
    ["-e", "0"],
  ];
  const [help, unchanged, bare] = await inTurns(
    commands.map((args) => () => timed(() => execFileSync(process.execPath, args, options))),
    21,
  );
  const against = "`node -e 0`";
  report("`layerkit --help`", help.ms, bare.ms, { against, limit: 2.5 });
  report("A build with nothing changed", unchanged.ms, bare.ms, { against, limit: 6 });

  const invoke =
    (...flags) =>
    () =>
      timed(() => execFileSync(process.execPath, [binary, "invoke", ...flags], options));
  const [isolated, plain] = await inTurns([invoke(), invoke("--no-isolate")], 21);
  report("`layerkit invoke`, in Lambda's file system", isolated.ms, plain.ms, {
    against: "`--no-isolate`",
  });
}
