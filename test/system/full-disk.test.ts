import { statfs } from "node:fs/promises";
import { expect, test, vi } from "vitest";
import { UserError } from "../../cli/errors.ts";
import { asFullDiskError } from "../../cli/system/full-disk.ts";

vi.mock("node:fs/promises", () => ({ statfs: vi.fn() }));

test.each([
  ["failed to write compiled executable", 20, "The disk is full: /tmp has only 20.0 MB free."],
  ["failed to write compiled executable", 5000, undefined],
  ['Expected ";"', 20, undefined],
  ["npm error code ENOSPC", 5000, "The disk is full."],
])("%s, with %i MB free", async (message, megabytes, expected) => {
  statfs.mockResolvedValue({ bavail: megabytes, bsize: 2 ** 20 });
  const error = await asFullDiskError(new UserError("compile", message, "Correct the source."), "/tmp");
  expect(error?.message.split("\n")[0]).toBe(expected);
});
