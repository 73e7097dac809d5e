import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { execaSync } from "execa";
import { onExit } from "signal-exit";
import { globSync } from "tinyglobby";
import { toolsFolder } from "../test/interop/tools/paths.ts";
import { binary, testEnv } from "../test/support/cli.ts";

const root = mkdtempSync(join(tmpdir(), "layerkit-bench-"));
onExit(() => remove(root));

/** What is kept between runs. The tests' cache is not used, because the benchmark clears its own. */
export const keptFolder = join(toolsFolder, "bench");

export const env = {
  ...testEnv,
  LAYERKIT_CACHE_DIR: join(keptFolder, "cache"),
  PATH: `${join(toolsFolder, "venv/bin")}:${process.env.PATH}:${join(toolsFolder, "peers/bin")}`,
  SAM_CLI_TELEMETRY: "0",
  DO_NOT_TRACK: "1",
  UV_PYTHON_DOWNLOADS: "never",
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

/** Leaves the downloaded toolchains, and the package managers' own caches. */
export function dropBuildCache(project) {
  // What postject made is stored with the toolchains, but is the work of a build.
  const injected = globSync("toolchains/sea-*", {
    cwd: env.LAYERKIT_CACHE_DIR,
    absolute: true,
    onlyDirectories: true,
    expandDirectories: false,
  });
  remove(join(project, "dist"), ...injected);
  layerkit(project, "cache", "clear", "blocks", "npm", "python");
}

export function timed(work) {
  const start = performance.now();
  work();
  return { ms: performance.now() - start };
}

/** The most memory that a process has had resident so far, or 0 if it has ended. */
export function peakMegabytesOf(pid) {
  const status = readFileSync(`/proc/${pid}/status`, "utf8");
  return Number(/VmHWM:\s*(\d+)/.exec(status)?.[1] ?? 0) / 1024;
}

const median = (values) => values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];

/**
 * Runs each contender in turn, round after round, so that a busy moment hits them all alike. Each
 * returns its figures by name. The first round only warms up, unless it is the only one.
 * Gives each one's medians.
 */
export async function inTurns(contenders, usualRounds = 5) {
  const rounds = Number(process.env.ROUNDS ?? usualRounds);
  const results = contenders.map(() => []);
  for (let round = 0; round <= rounds; round++) {
    for (const [index, contender] of contenders.entries()) results[index].push(await contender());
  }
  return results.map((all) => {
    const counted = rounds > 0 ? all.slice(1) : all;
    const medianOf = (name) => median(counted.map((figures) => figures[name]));
    return Object.fromEntries(Object.keys(all[0]).map((name) => [name, medianOf(name)]));
  });
}
