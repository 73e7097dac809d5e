// How time and memory grow with a layer's size.
import assert from "node:assert/strict";
import { createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { execa } from "execa";
import { binary } from "../test/support/cli.ts";
import { assertSameFiles, byLayerkit, byScript, medianTimes } from "./contenders.js";
import { dropBuildCache, env, folderWith, layerkit, peakMegabytesOf, remove } from "./measure.js";
import { report } from "./tables.js";

const SOURCE = "export const answer = compute(42);\n".repeat(30);

const range = (count) => Array.from({ length: count }, (_, index) => index);

/** A project whose layers, l0 and up, each ship `files` files with the given content. */
function projectOf({ layers = 1, files, content = (n) => SOURCE + n }) {
  const config = { kind: "dependency", architectures: "any", files: { share: "share" } };
  const entries = range(layers).flatMap((layer) => [
    [`layers/l${layer}/layer.json`, config],
    ...range(files).map((n) => [`layers/l${layer}/share/${n % 500}/${n}.js`, content(n)]),
  ]);
  return folderWith(Object.fromEntries(entries));
}

export async function scale() {
  const coldBuild = (project) => byLayerkit(project, "l0", { cold: true });
  const project = projectOf({ files: 100_000 });
  const sides = [coldBuild(project), byScript("zip", join(project, "layers/l0"))];
  const tenth = coldBuild(projectOf({ files: 10_000 }));
  const [many, zipped, few] = await medianTimes([...sides, tenth], 3);
  assertSameFiles(...sides, ["any"]);
  report("100,000 files", many, zipped, { against: "`zip`" });
  report("100,000 files", many, few, { against: "layerkit, 10,000 files", limit: 10 });

  const projects = [50, 5].map((layers) => projectOf({ layers, files: 500 }));
  const times = await medianTimes(projects.map(coldBuild), 3);
  report("50 layers", ...times, { against: "layerkit, 5 layers", limit: 10 });
}

/** Runs a command, and reads its peak memory every few milliseconds until it ends. */
async function peakMegabytes(cwd, [program, ...args], variables) {
  const child = execa(program, args, { cwd, env: { ...env, ...variables }, extendEnv: false });
  let peak = 0;
  const timer = setInterval(() => {
    peak = Math.max(peak, peakMegabytesOf(child.pid));
  }, 5);
  child.once("exit", () => clearInterval(timer));
  await child;
  return peak;
}

/** The content cannot be compressed, which is the worst case. */
const randomProject = (files, kilobytes) =>
  projectOf({ files, content: () => randomBytes(kilobytes * 1024) });

export async function memory() {
  for (const [shape, files, kilobytes] of [
    ["one file", 1, 249 * 1024],
    ["small files", 2490, 100],
  ]) {
    const project = randomProject(files, kilobytes);
    const ours = await peakMegabytes(project, [process.execPath, binary, "build"]);
    const zip = await peakMegabytes(project, ["zip", "-qrD", "by-hand.zip", "layers/l0/share"]);
    report(`Peak memory, 250 MB in ${shape}`, ours, zip, { against: "`zip`", unit: "MB" });
    dropBuildCache(project);
    remove(project);
  }
  await publishingMemory();
}

async function publishingMemory() {
  const project = randomProject(1, 44 * 1024);
  layerkit(project, "build");
  const zip = readFileSync(join(project, "dist/l0-any.zip"));
  const Content = { CodeSha256: createHash("sha256").update(zip).digest("base64") };
  let uploads = 0;
  const lambda = createServer((request, response) => {
    if (request.method === "POST") uploads++;
    const reply = JSON.stringify({ LayerVersionArn: "arn", Version: 1, Content });
    request.resume().on("end", () => response.end(reply));
  });
  await once(lambda.listen(0, "127.0.0.1"), "listening");
  const variables = { AWS_ENDPOINT_URL: `http://127.0.0.1:${lambda.address().port}` };

  async function publishTo(count) {
    uploads = 0;
    const regions = range(count).map((n) => `eu-west-${n}`);
    const command = [process.execPath, binary, "publish", "--region", regions.join()];
    const peak = await peakMegabytes(project, command, variables);
    assert.equal(uploads, count);
    return peak;
  }
  const peaks = [await publishTo(30), await publishTo(1)];
  const against = "layerkit, one region";
  report("Peak memory, publishing 44 MB to 30 regions", ...peaks, { against, unit: "MB" });
  lambda.close();
}
