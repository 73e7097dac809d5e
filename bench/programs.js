import { once } from "node:events";
import { createServer } from "node:http";
import { join } from "node:path";
import { awsNodeRuntime } from "../test/interop/tools/aws-runtimes.ts";
import { repoRoot } from "../test/support/cli.ts";
import { engine } from "../test/support/engines.ts";
import { drive } from "./host.js";
import { folderWith, inTurns, layerkit, report, run } from "./measure.js";

const ROUNDS = 15;

/** A layer, built and unpacked. */
function unpacked(...scaffold) {
  const project = folderWith();
  const { layer } = JSON.parse(layerkit(project, ...scaffold, "--json"));
  layerkit(project, "build", "--arch", "x86_64");
  run(project, "unzip", "-q", `dist/${layer}-x86_64.zip`, "-d", "opt");
  return { project, path: (name) => join(project, "opt", name) };
}

function reportAll(name, ours, baseline, [start, each, memory] = []) {
  report(`${name}: start`, ours.start, baseline.start, "ms", start);
  report(`${name}: each invocation`, ours.each, baseline.each, "ms", each);
  report(`${name}: memory`, ours.memory, baseline.memory, "MB", memory);
}

export async function runtimes() {
  const task = folderWith({
    "index.mjs": "export const handler = async ({ name }) => ({ hello: name });",
  });
  const ours = ["bun-runtime", "node-runtime"].map((name) => [
    unpacked("add", name).path("bootstrap"),
  ]);
  const commands = [...ours, await awsNodeRuntime()];
  const [bun, node, aws] = await inTurns(
    commands.map((command) => () => drive(command, task)),
    ROUNDS,
  );
  reportAll("`bun-runtime`", bun, aws, [0.3, 0.5, 0.55]);
  reportAll("`node-runtime`", node, aws, [1, 0.6, 1.1]);
}

const BARE_LOOP = `const api = "http://" + process.env.AWS_LAMBDA_RUNTIME_API + "/2020-01-01/extension";
const registered = await fetch(api + "/register", { method: "POST", headers: { "Lambda-Extension-Name": "e" }, body: '{"events":["INVOKE"]}' });
const headers = { "Lambda-Extension-Identifier": registered.headers.get("Lambda-Extension-Identifier") };
for (;;) console.log("invoked: " + (await (await fetch(api + "/event/next", { headers })).json()).requestId);`;

export async function extension() {
  const folder = folderWith({ "bare.js": BARE_LOOP });
  run(folder, await engine("bun"), "build", "--compile", "--trim", "bare.js", "--outfile", "bare");
  const programs = [unpacked("new", "extension", "e").path("extensions/e"), join(folder, "bare")];
  const [ours, bare] = await inTurns(
    programs.map((program) => () => drive([program], folder)),
    ROUNDS,
  );
  reportAll("The default extension", ours, bare, [1.2, 1.2, 1.2]);
}

/** In the sandbox, a function that logs a line, with the layer and without. */
export async function shipper() {
  const { startSandbox } = await import(join(repoRoot, "lib/cli/testing.js"));
  const sink = createServer((request, response) =>
    request.resume().on("end", () => response.end()),
  );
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
    return { start, each: total / count, memory };
  };
  const [batched, atEnd, without] = await inTurns([
    life(["log-shipper"], "batch", 500),
    life(["log-shipper"], "end", 30),
    life([], "end", 500),
  ]);
  reportAll("With `log-shipper`, in batches", batched, without);
  report("With `log-shipper`, after every invocation", atEnd.each, without.each, "ms");
  sink.close();
}
