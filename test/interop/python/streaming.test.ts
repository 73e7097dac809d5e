import { join } from "node:path";
import { execa } from "execa";
import { expect, test } from "vitest";
import { startDev } from "../../support/dev.ts";
import { tempFolder } from "../../support/project.ts";
import { recordRuntime } from "../../support/runtime-api.ts";
import { compare } from "../contract/compare.ts";
import { CASES } from "../contract/python-cases.ts";
import { startEmulator } from "../tools/emulator.ts";
import { buildLayers } from "../tools/layers.ts";
import { pythonTool } from "../tools/paths.ts";

const NAME = "python-streaming";
const layers = await buildLayers([`add ${NAME}`]);
const aws = [pythonTool("python"), "-m", "awslambdaric"];
const wrapped = [layers.unpacked(NAME, `bin/${NAME}`), ...aws];

test("it passes `layerkit test`", async () => {
  expect(await layers.load(NAME)).toEqual([`passed bin/${NAME} on python`]);
});

test.each(Object.keys(CASES))("as awslambdaric: %s", async (name) => {
  // On Lambda, AWS's runtime reads its version from here.
  const { stdout: version } = await execa(aws[0], ["-c", "import sys; print('%d.%d' % sys.version_info[:2])"]);
  await compare(
    { ...CASES[name], env: { AWS_EXECUTION_ENV: `AWS_Lambda_python${version}`, ...CASES[name].env } },
    aws,
    { [NAME]: wrapped },
  );
});

test("with SnapStart it steps aside for the command that it was given", async () => {
  const { stdout } = await recordRuntime([wrapped[0], "echo", "theirs"], {
    task: tempFolder(),
    env: { AWS_LAMBDA_INITIALIZATION_TYPE: "snap-start" },
  });
  expect(stdout).toBe("theirs");
});

test("its example answers under AWS's emulator", async () => {
  const emulator = await startEmulator({
    zips: [layers.zip(NAME)],
    task: layers.example(NAME),
    command: [join("/opt/bin", NAME), ...aws],
  });
  expect(await emulator.invoke()).toContain("data: [DONE]");
});

test("its example gives server-sent events through a function URL", async () => {
  expect(layers.findings).toEqual([]);
  const response = await fetch((await startDev(layers.root)).url);
  expect(response.headers.get("content-type")).toBe("text/event-stream");
  expect(await response.text()).toMatch(/^data: \{"token": "Each"\}\n\n.*data: \[DONE\]\n\n$/s);
});
