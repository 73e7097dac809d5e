import { createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { execa } from "execa";
import { binary } from "../test/support/cli.ts";
import { dropBuildCache, env, folderWith, inTurns, layerkit, report, timed } from "./measure.js";

const range = (count) => Array.from({ length: count }, (_, index) => index);
const shipping = (architectures) => ({
  kind: "dependency",
  architectures,
  files: { share: "share" },
});
const SOURCE = "export const answer = compute(42);\n".repeat(30);

function coldBuild(files) {
  const project = folderWith(Object.fromEntries(files));
  return () => {
    dropBuildCache(project);
    return { ms: timed(() => layerkit(project, "build")) };
  };
}

const layerOf = (name, count) => [
  [`layers/${name}/layer.json`, shipping("any")],
  ...range(count).map((n) => [`layers/${name}/share/${n % 500}/${n}.js`, SOURCE + n]),
];

/** Ten times the work, against a tenth of it. */
export async function scale() {
  const [many, few] = await inTurns(
    [coldBuild(layerOf("a", 100_000)), coldBuild(layerOf("a", 10_000))],
    3,
  );
  report("100,000 files, against 10,000", many.ms, few.ms, "ms", 10);
  const layers = (count) => coldBuild(range(count).flatMap((n) => layerOf(`l${n}`, 500)));
  const [fifty, five] = await inTurns([layers(50), layers(5)], 3);
  report("50 layers, against 5", fifty.ms, five.ms, "ms", 10);
}

async function peakMegabytes(project, args, more) {
  const file = join(project, "peak");
  const hook = `process.on("exit", () => require("fs").writeFileSync(${JSON.stringify(file)}, "" + process.resourceUsage().maxRSS))`;
  const preload = join(folderWith({ "peak.cjs": hook }), "peak.cjs");
  // Through a shell, since a child starts with its parent's peak.
  await execa(
    "sh",
    ["-c", '"$@"; exit', "sh", process.execPath, "--require", preload, binary, ...args],
    { cwd: project, env: { ...env, ...more }, extendEnv: false },
  );
  return Number(readFileSync(file, "utf8")) / 1024;
}

/** Against the 500 MB that it must stay under. The content cannot be compressed, which is the worst case. */
export async function memory() {
  for (const [count, kilobytes] of [
    [1, 249 * 1024],
    [2490, 100],
  ]) {
    const files = range(count).map((n) => [`layers/a/share/${n}`, randomBytes(kilobytes * 1024)]);
    const project = folderWith({
      "layers/a/layer.json": shipping(["x86_64", "arm64"]),
      ...Object.fromEntries(files),
    });
    report(
      `Peak memory, a 250 MB layer in ${count === 1 ? "one file" : "small files"}`,
      await peakMegabytes(project, ["build"]),
      500,
      "MB",
      1,
    );
    dropBuildCache(project);
  }

  const project = folderWith({
    "layers/a/layer.json": shipping("any"),
    "layers/a/share/f": randomBytes(44 << 20),
  });
  layerkit(project, "build");
  const CodeSha256 = createHash("sha256")
    .update(readFileSync(join(project, "dist/a-any.zip")))
    .digest("base64");
  const lambda = createServer((request, response) =>
    request
      .resume()
      .on("end", () =>
        response.end(
          JSON.stringify({ LayerVersionArn: "arn", Version: 1, Content: { CodeSha256 } }),
        ),
      ),
  );
  await once(lambda.listen(0, "127.0.0.1"), "listening");
  const publish = (count) =>
    peakMegabytes(
      project,
      [
        "publish",
        "--region",
        range(count)
          .map((n) => `eu-west-${n}`)
          .join(),
      ],
      { AWS_ENDPOINT_URL: `http://127.0.0.1:${lambda.address().port}` },
    );
  report(
    "Peak memory, 44 MB to 30 regions, against one",
    await publish(30),
    await publish(1),
    "MB",
  );
  lambda.close();
}
