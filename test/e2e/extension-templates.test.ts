import { expect, test } from "vitest";
import { layerkitJson, onWindows } from "../support/cli.ts";
import { tempFolder, writeFiles } from "../support/project.ts";

async function linesOf(scaffold, files = {}) {
  const root = tempFolder();
  await layerkitJson(root, ["new", ...scaffold.split(" ")]);
  writeFiles(root, files);
  const { invocations, logs } = await layerkitJson(root, ["invoke", "--count", "2", "--timeout", "60"]);
  return { invocations, lines: logs.map(({ line }) => line) };
}

test("telemetry: logs are handled before the freeze, and the last report arrives too", async () => {
  const { invocations, lines } = await linesOf("extension e --template telemetry");
  for (const { requestId } of invocations) {
    const collected = lines.findIndex((line) => line.startsWith("collected:") && line.includes(requestId));
    expect(collected).toBeGreaterThan(0);
    expect(collected).toBeLessThan(lines.indexOf(`END RequestId: ${requestId}`));
    expect(lines).toContainEqual(expect.stringMatching(`^${requestId} took [\\d.]+ ms$`));
  }
});

test.skipIf(onWindows)("internal: it runs in the function's process, once, and hears of shutdown", async () => {
  const handler =
    'import { execSync } from "node:child_process"; export const handler = () => execSync("node -p 1+1") + ""';
  const { invocations, lines } = await linesOf("extension e --template internal", {
    "layers/e/example/index.mjs": handler,
  });
  expect(invocations.map(({ payload }) => payload)).toEqual(['"2\\n"', '"2\\n"']);
  expect(lines.join("\n").match(/EXTENSION.*|invoked|stopping/g)).toEqual([
    "EXTENSION\tName: e\tState: Ready\tEvents: [INVOKE]",
    "invoked",
    "invoked",
    "stopping",
  ]);
});

test.skipIf(onWindows)("wrapper: it runs before the runtime", async () => {
  expect((await linesOf("wrapper w")).invocations[0].payload).toBe('"Hello from w"');
});
