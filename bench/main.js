// Runs layerkit and each baseline in turns, and prints medians and ratios. Name cases to run only those.
import { cpus, totalmem } from "node:os";
import { join } from "node:path";
import install, { once } from "../test/interop/tools/install.ts";
import { toolsFolder } from "../test/interop/tools/paths.ts";
import { npm, python, sam } from "./dependencies.js";
import { bun, rust, sea, startup } from "./executables.js";
import { run } from "./measure.js";
import { extension, runtimes, shipper } from "./programs.js";
import { memory, scale } from "./scale.js";
import { printReadmeTable, startTable } from "./tables.js";

/** The cases of each table in docs/performance.md. */
const TABLES = {
  Building: { bun, sea, rust, npm, python, sam, startup },
  Running: { runtimes, extension },
  "What log-shipper adds": { shipper },
  "At scale": { scale, memory },
};
/** In an environment of its own, because it pins many packages. */
const SAM = "aws-sam-cli==1.170.0";

const known = Object.values(TABLES).flatMap(Object.keys);
const wanted = process.argv.length > 2 ? process.argv.slice(2) : known;
const unknown = wanted.find((name) => !known.includes(name));
if (unknown) {
  console.error(`There is no case "${unknown}". Choose from: ${known.join(", ")}.`);
  process.exit(2);
}

await install(["awsNodeRuntime", "infoZip", "rust", "uv", "zigbuild"]);
await once("peers", SAM, () => {
  run(toolsFolder, "python3", "-m", "venv", "peers");
  run(toolsFolder, join(toolsFolder, "peers/bin/pip"), "install", "--quiet", SAM);
});

const gigabytes = Math.round(totalmem() / 2 ** 30);
console.log(
  `Measured on ${cpus().length} × ${cpus()[0].model}, ${gigabytes} GB, with the CLI on Node ${process.versions.node}.`,
);
for (const [heading, cases] of Object.entries(TABLES)) {
  const names = Object.keys(cases).filter((name) => wanted.includes(name));
  if (names.length > 0) startTable(heading);
  for (const name of names) await cases[name]();
}
printReadmeTable();
