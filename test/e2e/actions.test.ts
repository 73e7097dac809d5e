import { expect, test } from "vitest";
import { runnerFiles } from "../support/actions.ts";
import { layerkit } from "../support/cli.ts";
import { failFirst, fakeControlPlane, refusal } from "../support/control-plane.ts";
import { tempFolder } from "../support/project.ts";
import { rawZip } from "../support/sandbox.ts";

const commandsIn = ({ stdout, stderr }) =>
  `${stdout}\n${stderr}`.split(/[\r\n]/).filter((line) => /^\s*::|##\[/.test(line));

test("a finding is one annotation and one table row, whatever its path holds", async () => {
  const { env, summary } = runnerFiles();
  const result = await layerkit(
    tempFolder(),
    ["check", await rawZip({ "a,b%\n::stop-commands::|<img>": [0o600, "x"] })],
    { env },
  );
  expect(commandsIn(result)).toEqual([
    expect.stringMatching(/^::error title=unreadable a%2Cb%25%0A%3A%3Astop-commands%3A%3A\|<img>::Its mode.*%0ARun/),
  ]);
  const [row, ...rest] = summary().trim().split("\n").slice(4);
  expect([row.split("|").length, rest, row.includes("<")]).toEqual([7, [], false]);
});

test("ARNs become outputs and a table, also when a region fails", async () => {
  const [plane, { env, outputs, summary }] = [await fakeControlPlane(), runnerFiles()];
  const layer = {
    kind: "dependency",
    architectures: "any",
    files: { f: "layer.json" },
    env: { NOTE: "\n::add-mask::x" },
  };
  const publish = (regions) =>
    layerkit(tempFolder({ "layers/a/layer.json": layer }), ["publish", "--region", regions], {
      env: { ...plane.env, ...env },
    });
  const arn = "arn:aws:lambda:eu-west-1:123456789012:layer:a:1";
  expect(commandsIn(await publish("eu-west-1"))).toEqual([]);
  expect(outputs()).toEqual({ arn, "arn-a-eu-west-1": arn, arns: JSON.stringify({ a: { "eu-west-1": arn } }) });

  plane.intercept = failFirst("PublishLayerVersion", refusal(400, "ValidationException", "##[error]no | way"));
  expect(commandsIn(await publish("eu-west-1,us-east-1"))).toEqual([]);
  expect(summary()).toMatch(
    /\| a \| any \| eu-west-1 \| unchanged \|.*\n\| a \| any \| us-east-1 \| failed \| [^|]*no &#124; way \|/,
  );
});

test("a tool's output cannot command the runner", async () => {
  const build = { with: "command", run: ["node", "-e", "console.log('::stop-commands::x'); process.exit(1)"] };
  const result = await layerkit(tempFolder({ "layers/a/layer.json": { kind: "dependency", build } }), ["build"], {
    env: runnerFiles().env,
  });
  expect([result.stderr.includes("stop-commands"), commandsIn(result)]).toEqual([true, []]);
});
