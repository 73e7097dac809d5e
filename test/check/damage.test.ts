import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { MalformedElf, readElf } from "../../cli/binary/elf.ts";
import { judge, thirdPartyCandidate } from "../../cli/check/verdict.ts";
import { UserError } from "../../cli/errors.ts";
import { bufferEntry, linkEntry } from "../../cli/zip/entry.ts";
import { elf } from "../support/elf.ts";
import { tempFolder } from "../support/project.ts";
import { rawZip } from "../support/sandbox.ts";

/** `original` with some bytes changed, mostly where it is not zero, and perhaps cut short. */
function mutations(original) {
  const busy = [...original.keys()].filter((at) => original.subarray(Math.max(0, at - 7), at + 1).some(Boolean));
  const byte = fc.oneof(fc.constantFrom(0, 1, 0x7f, 0xff), fc.nat(255));
  const edits = fc.array(fc.tuple(fc.constantFrom(...busy), byte), { minLength: 1, maxLength: 6 });
  return fc
    .tuple(edits, fc.option(fc.nat(original.length), { freq: 8, nil: undefined }), fc.nat(7))
    .map(([changes, length, cut]) => {
      const copy = Buffer.from(original);
      for (const [at, value] of changes) copy[at] = value;
      return cut === 0 ? copy.subarray(0, length) : copy;
    });
}

test("a mutated ELF is read or refused, with a bounded amount of reading", () => {
  const original = elf({
    program: true,
    needed: ["liba.so"],
    runpath: "$ORIGIN",
    versions: { "liba.so": "A_1", "libc.so.6": "GLIBC_2.34" },
  });
  const outcomes = new Set();
  const survives = fc.property(mutations(original), (bytes) => {
    let reads = 0;
    const file = bufferEntry("", bytes);
    const read = (start, end) => {
      expect(++reads).toBeLessThan(10_000);
      return file.read(start, end);
    };
    try {
      outcomes.add(readElf({ size: file.size, read }).type);
    } catch (error) {
      if (!(error instanceof MalformedElf)) throw error;
      outcomes.add("refused");
    }
  });
  fc.assert(survives, { seed: 3, numRuns: 5000 });
  expect(outcomes).toEqual(new Set(["program", "library", "object", "refused"]));
});

test("a mutated zip is judged or refused, and never crashes the checks", async () => {
  const original = readFileSync(
    await rawZip({
      "bin/t": [0o755, elf({ program: true })],
      "a/b.txt": "text",
      l: linkEntry("", "a/b.txt"),
    }),
  );
  const zip = join(tempFolder(), "a.zip");
  const outcomes = new Set();
  const survives = fc.asyncProperty(mutations(original), async (bytes) => {
    writeFileSync(zip, bytes);
    try {
      outcomes.add(judge(await thirdPartyCandidate(zip, "a", {})).findings.length > 0 ? "findings" : "clean");
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      outcomes.add("refused");
    }
  });
  await fc.assert(survives, { seed: 4, numRuns: 1000 });
  expect(outcomes).toEqual(new Set(["findings", "clean", "refused"]));
});
