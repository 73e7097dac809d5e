// layerkit on Node for Windows, under Wine. There is no `sh`, and every path has an accent and a space.
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { TOOLCHAINS } from "../../../cli/toolchains/catalog.ts";
import { layerkitJson, repoRoot, testEnv } from "../../support/cli.ts";
import { remove, sharedFolder, writeFiles } from "../../support/project.ts";
import {
  adaptBun,
  npmVariables,
  prepareWindows,
  startInWine,
  WINDOWS_NODE,
  windowsHome,
  windowsPath,
  windowsTemporaries,
} from "../tools/wine.ts";

const EXTENSIONS = ["bun", "node-sea", "script", "internal"];
/** Each layer is named for its template. */
const FIVE_LAYERS = [...EXTENSIONS, "npm"];
/** The default, Node 24, does not start under Wine 8. */
const ON_NODE = ["--runtime", "nodejs22.x"];
const PATIENT = ["--timeout", "120"];
const BUILD = ["build", ...FIVE_LAYERS, "--arch", "x86_64"];
const BUN = `bun-${TOOLCHAINS.bun.version}`;
const WINDOWS_TOOLCHAINS = join(windowsHome, "AppData/Local/layerkit/Cache/toolchains");

let folder;
let project;
let env;
let builtOnLinux;
/** What other runs left in the temporary folder. */
let earlier;

function start(args) {
  const main = windowsPath(join(folder, "layerkit/lib/cli/main.js"));
  return startInWine(["C:\\nodejs\\node.exe", main, ...args, "--json"], { cwd: project, env });
}

async function onWindows(args, expected = 0) {
  const { exitCode, stdout, stderr } = await start(args).ended;
  if (exitCode !== expected) throw new Error(`layerkit ${args.join(" ")} exited ${exitCode}\n${stderr}\n${stdout}`);
  return JSON.parse(stdout);
}

const linesFrom = ({ logs }, from) => logs.filter(({ source }) => source === from).map(({ line }) => line);
const leftovers = () => windowsTemporaries().filter((name) => name.startsWith("layerkit-") && !earlier.includes(name));

/** The files that npm would publish, with their dependencies for Windows. */
async function installLayerkit(place) {
  const { files } = JSON.parse(readFileSync(join(repoRoot, "package.json"), "utf8"));
  for (const name of [...files.filter((file) => !file.startsWith("!")), "package.json", "package-lock.json"])
    cpSync(join(repoRoot, name), join(place, name), { recursive: true });
  const flags = ["--omit=dev", "--omit=peer", "--ignore-scripts", "--no-bin-links", "--prefer-offline"];
  await execa("npm", ["ci", "--os=win32", "--cpu=x64", ...flags], { cwd: place });
}

/** Makes the same project on either system. `run` runs layerkit in `root`. */
async function scaffold(root, run) {
  for (const template of EXTENSIONS) await run(["new", "extension", template, "--template", template]);
  await run(["new", "dependency", "npm"]);
  // The blob of a single executable is written by the same version of Node as runs it.
  writeFiles(root, { "layerkit.json": { toolchains: { node: WINDOWS_NODE } } });
  // A source in a subfolder, where a backslash could get into the source map.
  for (const layer of ["bun", "script"]) {
    const main = `layers/${layer}/src/main.ts`;
    writeFiles(root, {
      [main]: `import "./côté/more.ts";\n${readFileSync(join(root, main), "utf8")}`,
      [`layers/${layer}/src/côté/more.ts`]: 'process.env.WORD = "déjà";',
    });
  }
}

async function setUpWindows() {
  await prepareWindows();
  earlier = windowsTemporaries();
  folder = mkdtempSync(join(windowsHome, "tëst "));
  project = join(folder, "projet à moi");
  mkdirSync(project);
  env = await npmVariables();
  await installLayerkit(join(folder, "layerkit"));
  await scaffold(project, onWindows);

  // The first build fetches bun.exe. Under Wine 8 it then fails, as that is not yet adapted.
  const bun = join(WINDOWS_TOOLCHAINS, `${BUN}-win32-x64/bun.exe`);
  if (!existsSync(`${bun}.seal`)) {
    const { stdout } = await start(["build", "bun", "--arch", "x86_64"]).ended;
    if (!existsSync(`${bun}.seal`)) throw new Error(`bun.exe was not fetched.\n${stdout}`);
  }
  adaptBun(bun);
}

async function buildOnLinux() {
  const root = sharedFolder();
  try {
    await scaffold(root, (args) => layerkitJson(root, args));
    return await layerkitJson(root, BUILD);
  } finally {
    remove(root);
  }
}

beforeAll(async () => {
  [builtOnLinux] = await Promise.all([buildOnLinux(), setUpWindows()]);
  // npm is slow under Wine, and fetching was shown to work with bun.exe.
  for (const name of [`${BUN}-linux-x64`, `node-${WINDOWS_NODE}-linux-x64`]) {
    const [fetched, place] = [join(testEnv.LAYERKIT_CACHE_DIR, "toolchains", name), join(WINDOWS_TOOLCHAINS, name)];
    if (existsSync(fetched) && !existsSync(place)) cpSync(fetched, place, { recursive: true });
  }
}, 900_000);

afterAll(() => folder && remove(folder));

test("new and build give the same zips as on Linux", async () => {
  const hashes = ({ artifacts }) => Object.fromEntries(artifacts.map(({ layer, codeSha256 }) => [layer, codeSha256]));
  expect(Object.keys(hashes(builtOnLinux)).sort()).toEqual(FIVE_LAYERS.toSorted());
  expect(hashes(await onWindows(BUILD))).toEqual(hashes(builtOnLinux));
});

test("invoke runs every kind of extension and an npm layer, and leaves nothing behind", async () => {
  const result = await onWindows([
    "invoke",
    ...FIVE_LAYERS,
    "--function",
    "layers/npm/example",
    ...ON_NODE,
    ...PATIENT,
  ]);
  const [{ payload, requestId }] = result.invocations;
  expect(JSON.parse(payload)).toBe("received: {}\n");
  // On a busy machine, an init that timed out may come before these lines.
  for (const name of ["bun", "node-sea", "script"])
    expect(linesFrom(result, `extension:${name}`).slice(-2)).toEqual([`invoked: ${requestId}`, "stopping: spindown"]);
  expect(linesFrom(result, "function")).toEqual([expect.stringContaining(`invoked: ${requestId}`)]);
  expect(leftovers()).toEqual([]);
});

test.each(["bun", "node-sea"])("the %s runtime runs a function that imports a layer's package", async (template) => {
  await onWindows(["new", "runtime", `${template}-runtime`, "--template", template]);
  const result = await onWindows([
    "invoke",
    `${template}-runtime`,
    "npm",
    "--function",
    "layers/npm/example",
    ...PATIENT,
  ]);
  expect(JSON.parse(result.invocations[0].payload)).toBe("received: {}\n");
  expect(leftovers()).toEqual([]);
});

test("a function starts a layer's program by its name", async () => {
  writeFiles(join(project, "layers/greet"), {
    "layer.json": { kind: "dependency", build: { with: "bun" } },
    "src/main.ts": 'console.log("salut");',
    "example/index.cjs": 'exports.handler = async () => require("node:child_process").execFileSync("greet") + "";',
  });
  const { invocations } = await onWindows(["invoke", "greet", ...ON_NODE, ...PATIENT]);
  expect(JSON.parse(invocations[0].payload)).toBe("salut\n");
});

test("a shell script is refused, with what to do", async () => {
  await onWindows(["new", "runtime", "shell", "--template", "shell"]);
  const result = await onWindows(["invoke", "shell"], 1);
  expect(linesFrom(result, "layerkit").join("\n")).toMatch(/Windows needs \w*sh on the PATH.*Git Bash/);
});

test("dev survives a crash, reloads after edits, and shuts down at Ctrl-C", async () => {
  const handler = (word) => `import { stringify } from "yaml";
    export const handler = async ({ rawPath }) => rawPath === "/crash" ? process.exit(1) : stringify("${word}");`;
  writeFiles(project, { "fonction é/index.ts": handler("one") });
  const dev = start(["dev", ...FIVE_LAYERS, "--function", "fonction é", "--port", "0", ...ON_NODE, ...PATIENT]);
  onTestFinished(({ task }) => {
    if (task.result.state === "fail") console.error(dev.output());
    dev.kill("SIGKILL");
  });
  const eventually = (check) => vi.waitFor(check, { timeout: 120_000, interval: 250 });
  const { url } = await eventually(() => JSON.parse(dev.output().stdout));
  const answer = async (path = "") => (await fetch(url + path)).text();
  const count = (text) => dev.output().stderr.split(text).length - 1;

  expect(await answer()).toBe("one\n");
  await answer("/crash");
  expect(await answer()).toBe("one\n");

  writeFiles(project, { "fonction é/index.ts": handler("two") });
  await eventually(async () => expect(await answer()).toBe("two\n"));

  for (const name of ["bun", "script"]) {
    const main = `layers/${name}/src/main.ts`;
    writeFiles(project, { [main]: readFileSync(join(project, main), "utf8").replace("invoked", "edited") });
  }
  await eventually(async () => {
    await answer();
    expect(["bun", "script"].filter((name) => count(`[${name}] edited:`) > 0)).toHaveLength(2);
  });

  // Wine turns this signal into Ctrl-C.
  const stops = count("stopping: spindown");
  dev.kill("SIGINT");
  expect((await dev.ended).exitCode).toBe(0);
  expect(count("stopping: spindown") - stops).toBe(3);
  expect(leftovers()).toEqual([]);
});
