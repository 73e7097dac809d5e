import { createHash, randomBytes } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { diskEntry } from "../../cli/zip/disk-entry.ts";
import { bufferEntry } from "../../cli/zip/entry.ts";
import { writeZip } from "../../cli/zip/write.ts";
import { tempFolder, writeFiles } from "../support/project.ts";
import { trees } from "../support/trees.ts";
import { zipContents } from "../support/zip.ts";

test("any tree reads back as it was written, and its order does not change the bytes", async () => {
  const zip = join(tempFolder(), "a.zip");
  const roundTrips = fc.asyncProperty(trees, async (entries) => {
    const written = await writeZip(zip, entries);
    const contents = await zipContents(zip);
    expect(contents.size).toBe(entries.length);
    for (const entry of entries) {
      const found = contents.get(entry.type === "folder" ? `${entry.path}/` : entry.path);
      if (entry.type === "link") expect(found).toEqual({ link: entry.target });
      else expect(found.mode).toBe(entry.mode);
      if (entry.type === "file") expect(found.content.equals(entry.read())).toBe(true);
    }
    const bytes = readFileSync(zip);
    expect(written.codeSha256).toBe(createHash("sha256").update(bytes).digest("base64"));
    expect(written.zippedBytes).toBe(bytes.length);
    expect(await writeZip(zip, entries.toReversed())).toEqual(written);
  });
  await fc.assert(roundTrips, { seed: 1, numRuns: 25 });
});

test("blocks that cannot be compressed join into one stream", async () => {
  const [zip, noise] = [join(tempFolder(), "a.zip"), randomBytes(3_500_000)];
  await writeZip(zip, [bufferEntry("noise", noise)]);
  expect((await zipContents(zip)).get("noise").content.equals(noise)).toBe(true);
});

test("a failure half way leaves the last good zip and nothing else", async () => {
  const folder = tempFolder({ "a.zip": "good" });
  const sources = tempFolder({ z: "short" });
  const grown = diskEntry("z", join(sources, "z"));
  writeFiles(sources, { z: "longer now" });
  await expect(writeZip(join(folder, "a.zip"), [bufferEntry("a", "x"), grown])).rejects.toThrow("z changed while");
  expect(readdirSync(folder)).toEqual(["a.zip"]);
  expect(readFileSync(join(folder, "a.zip"), "utf8")).toBe("good");
});
