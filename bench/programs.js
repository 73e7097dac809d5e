import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { join } from "node:path";
import { awsNodeRuntime } from "../test/interop/tools/aws-runtimes.ts";
import { repoRoot } from "../test/support/cli.ts";
import { engine } from "../test/support/engines.ts";
import { baselinesFolder } from "./contenders.js";
import { drive } from "./host.js";
import { folderWith, inTurns, layerkit, run } from "./measure.js";
import { report } from "./tables.js";

const ROUNDS = 15;

/** A layer, built and unpacked. */
function unpacked(...scaffold) {
  const project = folderWith();
  const { layer } = JSON.parse(layerkit(project, ...scaffold, "--json"));
  layerkit(project, "build", "--arch", "x86_64");
  run(project, "unzip", "-q", `dist/${layer}-x86_64.zip`, "-d", "opt");
  return { project, path: (name) => join(project, "opt", name) };
}

/** A program from baselines/, compiled with the settings that layerkit gives Bun. */
async function compiledByBun(name, ...more) {
  const folder = folderWith();
  const flags = ["--compile", "--trim", "--bytecode", "--format=esm", "--compile-exec-argv=--smol"];
  const noConfig = ["--no-compile-autoload-dotenv", "--no-compile-autoload-bunfig"];
  const source = join(baselinesFolder, `${name}.js`);
  run(folder, await engine("bun"), "build", source, ...flags, ...noConfig, ...more);
  return join(folder, name);
}

function reportProgram(name, ours, baseline, { against, limits = [], headline }) {
  const [start, each, memory] = limits;
  report(`${name}: start`, ours.start, baseline.start, { against, limit: start, headline });
  report(`${name}: each invocation`, ours.each, baseline.each, { against, limit: each });
  report(`${name}: memory`, ours.memory, baseline.memory, { against, limit: memory, unit: "MB" });
}

const ON_BUN = { against: "A `fetch` loop on Bun", limits: [1.2, 1.2, 1.2] };

export async function runtimes() {
  const task = folderWith({
    "index.mjs": "export const handler = async ({ name }) => ({ hello: name });",
  });
  const commands = [
    [unpacked("add", "bun-runtime").path("bootstrap")],
    [await compiledByBun("bun-runtime", "--compile-autoload-package-json")],
    [unpacked("add", "node-runtime").path("bootstrap")],
    await awsNodeRuntime(),
  ];
  const [bun, loop, node, aws] = await inTurns(
    commands.map((command) => () => drive(command, task)),
    ROUNDS,
  );
  const against = "AWS's client on Node";
  reportProgram("`node-runtime`", node, aws, { against, limits: [1, 0.6, 1.1], headline: true });
  reportProgram("`bun-runtime`", bun, loop, { ...ON_BUN, headline: true });
  reportProgram("`bun-runtime`, Bun against Node", bun, aws, { against });
}

export async function extension() {
  const task = folderWith();
  const programs = [
    unpacked("new", "extension", "e").path("extensions/e"),
    await compiledByBun("bun-extension"),
  ];
  const [ours, loop] = await inTurns(
    programs.map((program) => () => drive([program], task)),
    ROUNDS,
  );
  reportProgram("The default extension", ours, loop, ON_BUN);
}

/** In the sandbox, a function that logs a line, with the layer and without. */
export async function shipper() {
  const { startSandbox } = await import(join(repoRoot, "lib/cli/testing.js"));
  let deliveries = 0;
  const sink = createServer((request, response) => {
    deliveries++;
    request.resume().on("end", () => response.end());
  });
  await once(sink.listen(0, "127.0.0.1"), "listening");
  const { project } = unpacked("add", "log-shipper");
  const o2 = {
    O2_ENDPOINT: `http://127.0.0.1:${sink.address().port}`,
    O2_ORGANIZATION_ID: "o",
    O2_AUTHORIZATION_HEADER: "x",
  };

  const life = (layers, flush, count) => async () => {
    const options = {
      cwd: project,
      layers,
      function: "layers/log-shipper/example",
      env: { ...o2, LOG_SHIPPER_FLUSH: flush },
    };
    deliveries = 0;
    const sandbox = await startSandbox(options);
    const { initDurationMs: start } = await sandbox.invoke();
    let total = 0;
    for (let done = 0; done < count; done++) total += (await sandbox.invoke()).durationMs;
    const memory = Number(
      /Max Memory Used: (\d+)/.exec(
        sandbox.logs.findLast(({ line }) => line.startsWith("REPORT")).line,
      )[1],
    );
    await sandbox.stop();
    assert.equal(deliveries > 0, layers.length > 0, "Logs must arrive, and only with the layer");
    return { start, each: total / count, memory };
  };
  const [batched, atEnd, without] = await inTurns([
    life(["log-shipper"], "batch", 500),
    life(["log-shipper"], "end", 30),
    life([], "end", 500),
  ]);
  const against = "No layer";
  reportProgram("Sending in batches", batched, without, { against });
  report("Sending at once: each invocation", atEnd.each, without.each, { against });
  sink.close();
}
