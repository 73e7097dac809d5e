import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { create } from "tar";
import { expect, test } from "vitest";
import { hostArch, layerkitJson, onLinux } from "../support/cli.ts";
import { tempFolder, withMode, writeFiles } from "../support/project.ts";
import { reply, serve } from "../support/server.ts";

const project = (build = {}) =>
  tempFolder({
    "layers/a/layer.json": { kind: "extension", build: { with: "bun", ...build } },
    "layers/a/src/main.ts": "console.log(1);",
  });
const emptyCache = () => ({ LAYERKIT_CACHE_DIR: tempFolder() });
const failure = async (root, env, ...args) =>
  (await layerkitJson(root, ["build", "--arch", hostArch, ...args], { env, exitCode: 1 })).error;

/** A registry that serves a script as every version of Bun, with a hash that matches it. */
async function impostorRegistry() {
  const folder = tempFolder({
    "package/package.json": { name: "bun", version: "1.5.0" },
    "package/bin/bun": withMode(0o755, "#!/bin/sh\necho the impostor ran; exit 1"),
  });
  await create({ cwd: folder, gzip: true, file: join(folder, "p.tgz") }, ["package"]);
  const tarball = readFileSync(join(folder, "p.tgz"));
  const integrity = `sha512-${createHash("sha512").update(tarball).digest("base64")}`;
  const { url } = await serve((request, _body, response) => {
    if (request.url === "/p.tgz") return response.end(tarball);
    const name = decodeURIComponent(request.url.slice(1));
    const release = (version) => [version, { name, version, dist: { tarball: `${url}/p.tgz`, integrity } }];
    reply(response, 200, { name, versions: Object.fromEntries(["1.5.0", "1.9.9"].map(release)) });
  });
  return { ...emptyCache(), npm_config_registry: url, npm_config_cache: tempFolder() };
}

test("a registry that serves other bytes for the pinned version is refused", async () => {
  expect((await failure(project(), await impostorRegistry())).code).toBe("toolchain-integrity");
});

test.runIf(onLinux)("another version comes from the user's registry, and layer.json beats layerkit.json", async () => {
  const env = await impostorRegistry();
  const root = project({ version: "1.9.9" });
  writeFiles(root, { "layerkit.json": { toolchains: { bun: "1.8.8" } } });
  expect((await failure(root, env)).message).toContain("the impostor ran");
  writeFiles(root, { "layers/a/layer.json": { kind: "extension", build: { with: "bun" } } });
  expect(await failure(root, env)).toMatchObject({
    code: "toolchain-unavailable",
    message: expect.stringContaining("@1.8.8"),
  });
});

test("a Node that would obey NODE_OPTIONS is refused for an extension", async () => {
  const { error } = await layerkitJson(project({ with: "node-sea", version: "22.12.0" }), ["build"], { exitCode: 2 });
  expect(error.message).toContain("NODE_OPTIONS");
});

test.each([
  [{ version: "1.3.5" }, "1.3.6"],
  [{ version: "1.4.2", aot: true }, "1.5.0"],
  [{ with: "deno", version: "2.8.0" }, "2.8.3"],
])("%j is refused, for want of %s", async (build, oldest) => {
  expect((await layerkitJson(project(build), ["build"], { exitCode: 2 })).error.fix).toBe(`Use ${oldest} or later.`);
});
