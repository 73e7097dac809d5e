import { lstatSync, readdirSync, readFileSync, readlinkSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import fc from "fast-check";
import { expect, test } from "vitest";
import { bufferEntry } from "../../../cli/zip/entry.ts";
import { writeZip } from "../../../cli/zip/write.ts";
import { tempFolder } from "../../support/project.ts";
import { trees } from "../../support/trees.ts";

const LIST = `import json, sys, zipfile
with zipfile.ZipFile(sys.argv[1]) as z:
    assert z.testzip() is None
    json.dump({i.filename: [i.create_system, i.external_attr >> 16, i.file_size] for i in z.infolist()}, sys.stdout)`;
const pythonListing = async (zip) => JSON.parse((await execa("python3", ["-c", LIST, zip])).stdout);
const TYPE_BITS = { file: 0o100000, folder: 0o040000, link: 0o120000 };

test("Info-ZIP and Python read random trees back as they were written", async () => {
  const agrees = fc.asyncProperty(trees, async (entries) => {
    const [zip, out] = [join(tempFolder(), "a.zip"), tempFolder()];
    await writeZip(zip, entries);
    await execa("unzip", ["-q", zip, "-d", out], { env: { LC_ALL: "C.UTF-8" } });
    const listed = await pythonListing(zip);
    expect(Object.keys(listed)).toHaveLength(entries.length);
    for (const entry of entries) {
      const path = join(out, entry.path);
      const [system, mode] = listed[entry.type === "folder" ? `${entry.path}/` : entry.path];
      expect([system, mode]).toEqual([3, TYPE_BITS[entry.type] | entry.mode]);
      if (entry.type === "link") expect(readlinkSync(path)).toBe(entry.target);
      else expect(lstatSync(path).mode).toBe(mode);
      if (entry.type === "file") expect(readFileSync(path).equals(entry.read())).toBe(true);
    }
  });
  await fc.assert(agrees, { seed: 2, numRuns: 30 });
});

test.each([65_535, 66_000])("both read a zip of %i entries", async (count) => {
  const [zip, out] = [join(tempFolder(), "a.zip"), tempFolder()];
  await writeZip(
    zip,
    Array.from({ length: count }, (_, n) => bufferEntry(`f${n}`, n % 100 ? "" : `${n}`)),
  );
  expect(Object.keys(await pythonListing(zip))).toHaveLength(count);
  await execa("unzip", ["-tq", zip]);
  await execa("unzip", ["-q", zip, "f655??", "-d", out]);
  expect(readdirSync(out)).toHaveLength(Math.min(100, count - 65_500));
  expect(readFileSync(join(out, "f65500"), "utf8")).toBe("65500");
});
