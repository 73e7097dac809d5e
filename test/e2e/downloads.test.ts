import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { buffer } from "node:stream/consumers";
import { create } from "tar";
import { expect, test } from "vitest";
import { layerkit, layerkitJson, onWindows } from "../support/cli.ts";
import { link, tempFolder, withMode, writeFiles } from "../support/project.ts";
import { rawZip } from "../support/sandbox.ts";
import { serve } from "../support/server.ts";
import { zipContents, zipListing } from "../support/zip.ts";

const hash = (content) => createHash("sha256").update(content).digest("hex");

async function setUp(served) {
  const requests = [];
  const { url } = await serve((request, _body, response) => {
    requests.push(request.url);
    const found = served[request.url.slice(1).split("?")[0]];
    response.writeHead(found ? 200 : 404).end(found);
  });
  const [root, env] = [tempFolder(), { LAYERKIT_CACHE_DIR: tempFolder() }];
  const configure = (files, rest) =>
    writeFiles(root, { "layers/a/layer.json": { kind: "dependency", files, ...rest } });
  const build = (files, rest, exitCode) => {
    configure(files, rest);
    return layerkitJson(root, ["build"], { env, exitCode });
  };
  return { url, requests, root, env, build, configure };
}

test("a file for each architecture is fetched once, by its hash", async () => {
  const { url, requests, build } = await setUp({ x86_64: "intel", arm64: "arm" });
  const source = { url: `${url}/{arch}`, sha256: { x86_64: hash("intel"), arm64: hash("arm").toUpperCase() } };
  const { artifacts } = await build({ "share/t": source });
  expect(String((await zipContents(artifacts[1].zip)).get("share/t").content)).toBe("arm");
  expect(await zipListing((await build({ "bin/": source })).artifacts[0].zip)).toEqual(["755 bin/", "755 bin/x86_64"]);
  expect(requests.sort()).toEqual(["/arm64", "/x86_64"]);
});

test("a new URL with the old hash is a mismatch, though the old file is cached", async () => {
  const { url, build } = await setUp({ v1: "one", v2: "two" });
  await build({ f: { url: `${url}/v1`, sha256: hash("one") } });
  expect((await build({ f: { url: `${url}/v2`, sha256: hash("one") } }, {}, 1)).error.code).toBe("hash-mismatch");
});

test.skipIf(onWindows)("a part of a tar or zip archive keeps its modes and links", async () => {
  const cwd = tempFolder({
    "t-1/run": withMode(0o700, "x"),
    "t-1/lib/a.1": "",
    "t-1/lib/a": link("a.1"),
    "t-1/lib/a.md": "",
  });
  const served = {
    "t.tgz": await buffer(create({ cwd, gzip: true }, ["."])),
    "t.zip": readFileSync(await rawZip({ "z/f": "" })),
  };
  const { url, build } = await setUp(served);
  const from = (name, extract) => ({ url: `${url}/${name}`, sha256: hash(served[name]), extract });
  const files = { "tool/go": from("t.tgz", "t-1/run"), lib: from("t.tgz", "t-1/lib/"), all: from("t.zip", ".") };
  const { artifacts } = await build(files, { architectures: "any", exclude: ["*.md"] });
  expect((await zipListing(artifacts[0].zip)).filter((line) => !line.endsWith("/"))).toEqual([
    "644 all/z/f",
    "lib/a -> a.1",
    "644 lib/a.1",
    "755 tool/go",
  ]);
  expect((await build({ x: from("t.tgz", "run") }, {}, 1)).error.fix).toContain("t-1/run");
});

test("a wrong hash, a missing one or a failed fetch stops the build, and no secret is shown", async () => {
  const { url, root, env, build, configure } = await setUp({ f: "content" });
  expect((await build({ f: { url: `${url}/f`, sha256: hash("other") } }, {}, 1)).error.message).toContain(
    `has the SHA-256 ${hash("content")}`,
  );
  expect((await build({ f: { url: `${url}/f` } }, {}, 2)).error.message).toContain("files.f.sha256 is missing");
  expect((await build({ f: { url: `${url}/f`, sha256: { arm64: hash("") } } }, {}, 2)).error.message).toContain(
    "has nothing for x86_64",
  );
  expect((await build({ f: { url: `${url}/f`, sha256: hash("content"), extract: "." } }, {}, 1)).error.code).toBe(
    "bad-archive",
  );
  configure({ f: { url: `${url.replace("//", "//me:secret@")}/gone?secret`, sha256: hash("") } });
  const { stderr } = await layerkit(root, ["build"], { env });
  expect([stderr.includes("status 404"), stderr.includes("secret")]).toEqual([true, false]);
});
