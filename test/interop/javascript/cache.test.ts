import { chmodSync, readdirSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { buildOne, hostArch, layerkit, layerkitJson } from "../../support/cli.ts";
import { tempFolder } from "../../support/project.ts";

const project = () =>
  tempFolder({
    "layers/a/layer.json": { kind: "extension", build: { with: "bun" } },
    "layers/a/src/main.ts": "console.log(1);",
  });

test("a kill, two builds at once and a damaged file leave the cache sound", async () => {
  const env = { LAYERKIT_CACHE_DIR: tempFolder() };
  const toolchains = join(env.LAYERKIT_CACHE_DIR, "toolchains");
  const expected = (await buildOne(project())).codeSha256;

  const killed = layerkit(project(), ["build", "--arch", hostArch], {
    env: { ...env, TMPDIR: tempFolder() },
    detached: true,
  });
  await vi.waitFor(() => expect(readdirSync(toolchains, { recursive: true }).join()).toContain(".tgz"), {
    timeout: 120_000,
    interval: 10,
  });
  process.kill(-killed.pid, "SIGKILL");
  await killed;

  const both = await Promise.all([buildOne(project(), { env }), buildOne(project(), { env })]);
  expect(both.map(({ codeSha256 }) => codeSha256)).toEqual([expected, expected]);
  const folder = join(toolchains, readdirSync(toolchains)[0]);
  expect(readdirSync(folder)).toEqual(["bun", "bun.seal", "bytes"]);

  chmodSync(join(folder, "bun"), 0o644);
  expect((await buildOne(project(), { env }, "--offline")).codeSha256).toBe(expected);

  truncateSync(join(folder, "bun"), 1000);
  const { error } = await layerkitJson(project(), ["build", "--offline"], { env, exitCode: 1 });
  expect(error.code).toBe("offline");
  expect((await buildOne(project(), { env })).codeSha256).toBe(expected);
});
