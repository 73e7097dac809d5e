import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { execaSync } from "execa";
import { onExit } from "signal-exit";
import { toolsFolder } from "../test/interop/tools/paths.ts";
import { binary, testEnv } from "../test/support/cli.ts";

const ROUNDS = Number(process.env.ROUNDS ?? 5);
const root = mkdtempSync(join(tmpdir(), "layerkit-bench-"));
onExit(() => remove(root));

export const env = {
  ...testEnv,
  PATH: `${join(toolsFolder, "venv/bin")}:${process.env.PATH}:${join(toolsFolder, "peers/bin")}`,
  SAM_CLI_TELEMETRY: "0",
};

export function remove(...paths) {
  for (const path of paths) rmSync(path, { recursive: true, force: true });
}

export function folderWith(files = {}) {
  const folder = mkdtempSync(join(root, "case-"));
  write(folder, files);
  return folder;
}

export function write(folder, files) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(
      join(folder, name),
      typeof content === "string" || Buffer.isBuffer(content) ? content : JSON.stringify(content),
    );
  }
}

export const run = (cwd, program, ...args) =>
  execaSync(program, args, { cwd, env, extendEnv: false }).stdout;
export const layerkit = (cwd, ...args) => run(cwd, process.execPath, binary, ...args);

/** Leaves the toolchains, and the package managers' own caches. */
export function dropBuildCache(project) {
  remove(join(project, "dist"));
  layerkit(project, "cache", "clear", "blocks", "npm", "python");
}

export function timed(work) {
  const start = performance.now();
  work();
  return performance.now() - start;
}

const median = (values) => values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];

/**
 * Runs each contender in turn, round after round, so that a busy moment hits them all alike. Each
 * returns its figures by name. The first round only warms up. Gives each one's medians.
 */
export async function inTurns(contenders, rounds = ROUNDS) {
  const results = contenders.map(() => []);
  for (let round = 0; round <= rounds; round++) {
    for (const [index, contender] of contenders.entries()) results[index].push(await contender());
  }
  return results.map(([warmUp, ...rest]) =>
    Object.fromEntries(
      Object.keys(warmUp).map((name) => [name, median(rest.map((figures) => figures[name]))]),
    ),
  );
}

/** One line of the table. `limit` is the most that the ratio may be. */
export function report(work, ours, baseline, unit, limit) {
  const figure = (value) => `${value < 10 ? value.toFixed(2) : Math.round(value)} ${unit}`;
  const ratio = ours / baseline;
  const verdict = limit === undefined ? "" : `${limit}×${ratio > limit ? ", missed" : ""}`;
  console.log(
    `| ${work} | ${figure(ours)} | ${figure(baseline)} | ${ratio.toFixed(2)}× | ${verdict} |`,
  );
}
