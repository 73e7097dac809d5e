import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { expect, test } from "vitest";
import { buildOne } from "../../support/cli.ts";
import { tempFolder, writeFiles } from "../../support/project.ts";
import { serve } from "../../support/server.ts";
import { zipListing } from "../../support/zip.ts";

test("a program comes out of a .tar.xz", async () => {
  const cwd = tempFolder({ "tool-1/tool": "#!/bin/sh\n" });
  await execa("tar", ["cJf", "a.tar.xz", "tool-1"], { cwd });
  const archive = readFileSync(join(cwd, "a.tar.xz"));
  const { url } = await serve((_request, _body, response) => response.end(archive));
  const source = {
    url: `${url}/a.tar.xz`,
    sha256: createHash("sha256").update(archive).digest("hex"),
    extract: "tool-1/tool",
  };
  writeFiles(cwd, { "layers/a/layer.json": { kind: "dependency", files: { "bin/tool": source } } });
  expect(await zipListing((await buildOne(cwd, { env: { LAYERKIT_CACHE_DIR: tempFolder() } })).zip)).toEqual([
    "755 bin/",
    "755 bin/tool",
  ]);
});
