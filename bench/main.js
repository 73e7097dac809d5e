// Runs layerkit and each baseline in turns, and prints medians and ratios. Name cases to run only those.
import { cpus, totalmem } from "node:os";
import { join } from "node:path";
import install, { once } from "../test/interop/tools/install.ts";
import { toolsFolder } from "../test/interop/tools/paths.ts";
import * as builds from "./builds.js";
import { run } from "./measure.js";
import * as programs from "./programs.js";
import * as scale from "./scale.js";

const CASES = { ...builds, ...programs, ...scale };
const PEERS = ["aws-sam-cli", "cargo-lambda==1.9.2"];

const wanted = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(CASES);
const unknown = wanted.find((name) => !Object.hasOwn(CASES, name));
if (unknown) {
  console.error(`There is no case "${unknown}". Choose from: ${Object.keys(CASES).join(", ")}.`);
  process.exit(2);
}

await install();
await once("peers", PEERS, () => {
  run(toolsFolder, "python3", "-m", "venv", "peers");
  run(toolsFolder, join(toolsFolder, "peers/bin/pip"), "install", "--quiet", ...PEERS);
});

console.log(
  `${cpus().length} × ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GB, Node ${process.versions.node}\n`,
);
console.log("| Work | layerkit | Baseline | Ratio | At most |\n|---|---|---|---|---|");
for (const name of wanted) await CASES[name]();
