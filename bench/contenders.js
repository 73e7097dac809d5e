// The two sides of a build's benchmark. Each `measure` builds once and gives the time that it took.
import assert from "node:assert/strict";
import { mkdirSync, statSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { execaSync } from "execa";
import { binary, repoRoot } from "../test/support/cli.ts";
import { dropBuildCache, env, folderWith, inTurns, remove, run, timed } from "./measure.js";

export const baselinesFolder = join(repoRoot, "bench/baselines");
export const ARCHITECTURES = ["x86_64", "arm64"];

function timeCommand(cwd, variables, [program, ...args]) {
  const options = { cwd, env: { ...env, ...variables }, extendEnv: false };
  return timed(() => execaSync(program, args, options));
}

/** `layerkit build` of the project's one layer. A `cold` build has no build cache. */
export function byLayerkit(project, layer, { cold = false, variables } = {}) {
  return {
    zip: (architecture) => join(project, `dist/${layer}-${architecture}.zip`),
    measure() {
      if (cold) dropBuildCache(project);
      return timeCommand(project, variables, [process.execPath, binary, "build"]);
    },
  };
}

/** A script from baselines/. It finds `tools` by name in $TOOLS, and writes to $OUT, which is empty. */
export function byScript(name, cwd, { tools = {}, variables } = {}) {
  const [OUT, TOOLS] = [folderWith(), folderWith()];
  for (const [tool, path] of Object.entries(tools)) symlinkSync(path, join(TOOLS, tool));
  const files = ["both-architectures", name].map((file) => join(baselinesFolder, `${file}.sh`));
  const command = ["sh", "-ec", '. "$1"; . "$2"', "sh", ...files];
  return {
    zip: (architecture) => join(OUT, `${architecture}.zip`),
    measure() {
      remove(OUT);
      mkdirSync(OUT);
      return timeCommand(cwd, { ...variables, OUT, TOOLS }, command);
    },
  };
}

/** The median time of each contender, in milliseconds. */
export async function medianTimes(contenders, rounds) {
  const figures = await inTurns(
    contenders.map(({ measure }) => measure),
    rounds,
  );
  return figures.map(({ ms }) => ms);
}

export const zipMegabytes = (contender, architecture) =>
  statSync(contender.zip(architecture)).size / 2 ** 20;

/** The files in a zip, as `unzip` lists them. */
function filesIn(zip) {
  const rows = run(repoRoot, "unzip", "-v", zip).matchAll(
    /^.* \d\d:\d\d ([\da-f]{8}) {2}(.*[^/\n])$/gm,
  );
  return [...rows].map(([, crc, path]) => ({ path, crc }));
}

/** Fails unless both sides zipped the same paths and contents, apart from paths that `mayDiffer`. */
export function assertSameFiles(ours, baseline, architectures, mayDiffer) {
  for (const architecture of architectures) {
    const [left, right] = [ours, baseline].map(({ zip }) => {
      const files = filesIn(zip(architecture)).filter(({ path }) => !mayDiffer?.test(path));
      return new Set(files.map(({ path, crc }) => `${path} ${crc}`));
    });
    assert(left.size > 0, `${ours.zip(architecture)} is empty`);
    const differences = [
      ...[...left].filter((file) => !right.has(file)).map((file) => `only layerkit: ${file}`),
      ...[...right].filter((file) => !left.has(file)).map((file) => `only baseline: ${file}`),
    ];
    assert(differences.length === 0, `The ${architecture} zips differ:\n${differences.join("\n")}`);
  }
}
