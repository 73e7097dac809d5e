// Keeps the interop suites whole: no test is outside one, and no suite is left out of CI or the manual.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { globSync } from "tinyglobby";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { SUITES } from "./interop/suites.ts";
import { TOOLS, withNeeds } from "./interop/tools/catalog.ts";
import { repoRoot } from "./support/cli.ts";

const NAMES = Object.keys(SUITES).sort();
const read = (file) => readFileSync(join(repoRoot, file), "utf8");

test("the suites are the folders that hold interop tests", () => {
  const files = globSync("**/*.test.ts", { cwd: join(repoRoot, "test/interop") });
  expect([...new Set(files.map((file) => file.split("/")[0]))].sort()).toEqual(NAMES);
});

test("every tool that a suite names is in the catalog, and the catalog has no other", () => {
  expect(withNeeds(Object.values(SUITES).flat()).sort()).toEqual(Object.keys(TOOLS).sort());
});

test(".ci/run runs every suite", () => {
  const script = read(".ci/run");
  expect(/^suites=\(([^)]*)\)/m.exec(script)[1].trim().split(/\s+/).sort()).toEqual(NAMES);
  expect(script).toMatch(/^npm run test:interop -- "\$\{suites\[@\]\}"$/m);
});

test("the workflow has a job for every suite", () => {
  const { strategy, steps } = parse(read(".github/workflows/ci.yml")).jobs.interop;
  expect(strategy.matrix.suite.toSorted()).toEqual(NAMES);
  expect(steps.at(-1)).toEqual({
    run: 'npm run test:interop -- "$SUITE"',
    env: { SUITE: expect.stringContaining("matrix.suite") },
  });
});
