import { createHash, randomBytes } from "node:crypto";
import { existsSync, readdirSync, readFileSync, rmSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { buildOne, hostArch, layerkitJson } from "../support/cli.ts";
import { tempFolder, writeFiles } from "../support/project.ts";
import { serve } from "../support/server.ts";
import { zipContents } from "../support/zip.ts";

function setUp() {
  const content = Buffer.from(randomBytes(3 << 20).toString("hex"));
  const root = tempFolder({ "layers/a/layer.json": { kind: "dependency", files: { f: "f" } }, "layers/a/f": content });
  const env = { LAYERKIT_CACHE_DIR: tempFolder({ "mine.txt": "" }) };
  const folder = join(env.LAYERKIT_CACHE_DIR, "blocks");
  const blocks = () => readdirSync(folder).map((name) => join(folder, name));
  function rebuild(more) {
    rmSync(join(root, "dist"), { recursive: true, force: true });
    return buildOne(root, { env: { ...env, ...more } });
  }
  return { content, root, env, blocks, rebuild };
}

test("an edit deflates only the block that it touches, and the bytes are those of an empty cache", async () => {
  const { content, root, blocks, rebuild } = setUp();
  await rebuild();
  expect(blocks()).toHaveLength(6);
  writeFiles(root, { "layers/a/f": content.fill("edit", 2_500_000, 2_500_004) });
  const { zip, codeSha256 } = await rebuild();
  expect(blocks()).toHaveLength(7);
  expect((await zipContents(zip)).get("f").content.equals(content)).toBe(true);
  expect((await rebuild({ LAYERKIT_CACHE_DIR: tempFolder(), UV_THREADPOOL_SIZE: "1" })).codeSha256).toBe(codeSha256);
});

test("a block that is damaged, cut short or swapped is noticed, not shipped", async () => {
  const { blocks, rebuild } = setUp();
  const { codeSha256 } = await rebuild();
  const [flipped, cut, swapped, other] = blocks();
  writeFileSync(
    flipped,
    readFileSync(flipped).map((byte, at) => (at === 1000 ? byte ^ 1 : byte)),
  );
  writeFileSync(cut, "");
  writeFileSync(swapped, readFileSync(other));
  expect((await rebuild()).codeSha256).toBe(codeSha256);
});

test("the cache keeps to its limit, oldest first, and `cache` shows and clears only its own", async () => {
  const { root, env, rebuild } = setUp();
  const old = join(env.LAYERKIT_CACHE_DIR, "toolchains/old");
  writeFiles(old, { program: Buffer.alloc(2 << 20) });
  utimesSync(old, 1000, 1000);
  await rebuild({ LAYERKIT_CACHE_MAX_MB: "2" });
  const shown = await layerkitJson(root, ["cache"], { env });
  expect([existsSync(old), shown.bytes > 2 ** 20, shown.bytes <= 2 << 20]).toEqual([false, true, true]);

  expect((await layerkitJson(root, ["cache", "clear", "block"], { env, exitCode: 2 })).error.fix).toContain('"blocks"');
  expect((await layerkitJson(root, ["cache", "clear"], { env })).clearedBytes).toBe(shown.bytes);
  expect([
    (await layerkitJson(root, ["cache"], { env })).bytes,
    existsSync(join(env.LAYERKIT_CACHE_DIR, "mine.txt")),
  ]).toEqual([0, true]);
});

test("trimming spares an item that a build has just used, however old it is", async () => {
  const { url } = await serve((_request, _body, response) => response.end("content"));
  const sha256 = createHash("sha256").update("content").digest("hex");
  const root = tempFolder({ "layers/a/layer.json": { kind: "dependency", files: { f: { url: `${url}/f`, sha256 } } } });
  const env = { LAYERKIT_CACHE_DIR: tempFolder({ "downloads/unused/file": "other" }) };
  const downloads = join(env.LAYERKIT_CACHE_DIR, "downloads");
  const { zip } = await buildOne(root, { env });
  const used = readdirSync(downloads).find((name) => name.startsWith(sha256));
  for (const name of ["unused", used]) utimesSync(join(downloads, name), 1000, 1000);

  rmSync(zip);
  await buildOne(root, { env: { ...env, LAYERKIT_CACHE_MAX_MB: "0" } });
  expect(readdirSync(downloads)).toEqual([used]);
});

test("aot says that it cannot build for the other architecture, and the workflow gets a runner that can", async () => {
  const root = tempFolder({
    "layers/a/layer.json": { kind: "extension", build: { with: "bun", aot: true } },
    "layers/a/src/main.ts": "",
  });
  const other = hostArch === "arm64" ? "x86_64" : "arm64";
  expect((await layerkitJson(root, ["build", "--arch", other], { exitCode: 1 })).error.message).toContain(
    `only on Linux ${other}`,
  );
  expect((await layerkitJson(root, ["list"])).matrix.map(({ runner }) => runner)).toEqual([
    "ubuntu-24.04",
    "ubuntu-24.04-arm",
  ]);
});

test("a zip that was known to be whole is hashed again after any write, even one that keeps its size and date", async () => {
  const root = tempFolder({ "layers/a/layer.json": { kind: "dependency", files: { f: "layer.json" } } });
  const options = { env: { LAYERKIT_CACHE_DIR: tempFolder() } };
  const { zip } = await buildOne(root, options);
  utimesSync(zip, 1, 1);
  await new Promise((resume) => setTimeout(resume, 2100));
  expect((await buildOne(root, options)).cached).toBe(true);
  expect(readdirSync(join(options.env.LAYERKIT_CACHE_DIR, "hashes"))).toHaveLength(1);
  writeFileSync(zip, readFileSync(zip).reverse());
  utimesSync(zip, 1, 1);
  expect((await buildOne(root, options)).cached).toBe(false);
});
