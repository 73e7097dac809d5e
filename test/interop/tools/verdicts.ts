import { expect } from "vitest";

export const PASSED = { status: "passed" };
export const NO_ENTRY = { status: "skipped", reason: expect.stringContaining("no root entry") };

export const failed = (certain, reason, fix) => ({
  status: "failed",
  certain,
  reason: expect.stringMatching(reason),
  fix: expect.stringContaining(fix),
});

/** The results of `layerkit test` are for exactly these subjects, and each is as given. */
export function expectVerdicts(results, wanted) {
  for (const result of results) expect.soft(result, JSON.stringify(result)).toMatchObject(wanted[result.subject] ?? {});
  expect(results.map(({ subject }) => subject).sort()).toEqual(Object.keys(wanted).sort());
}
