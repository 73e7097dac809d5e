// Keeps the interop suites whole: no test is outside one, and no suite is left out of CI.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { globSync } from "tinyglobby";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { parse } from "yaml";
import { SUITES } from "./interop/suites.ts";
import { TOOLS, withNeeds } from "./interop/tools/catalog.ts";
import { installDebianPackages } from "./interop/tools/debian.ts";
import { hostArch, onLinux, repoRoot } from "./support/cli.ts";
import { tempFolder, withMode } from "./support/project.ts";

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

describe.runIf(onLinux && hostArch === "x86_64")("for a user who is not root", () => {
  /** A machine that has zip, and a `sudo` that only notes its arguments. */
  function standInMachine(CI) {
    const bin = tempFolder({
      dpkg: withMode(0o755, "#!/bin/sh\necho 'zip:amd64 install'; echo 'fish deinstall'"),
      sudo: withMode(0o755, '#!/bin/sh\necho "$@" >> "$PATH/calls"'),
      calls: "",
    });
    vi.stubEnv("PATH", bin).stubEnv("CI", CI);
    const user = vi.spyOn(process, "getuid").mockReturnValue(1000);
    onTestFinished(() => {
      vi.unstubAllEnvs();
      user.mockRestore();
    });
    return { sudoCalls: () => readFileSync(join(bin, "calls"), "utf8") };
  }

  test("with no terminal to ask on, sudo is not used, and the missing packages are named", async () => {
    const { sudoCalls } = standInMachine(undefined);
    await expect(installDebianPackages(["fish", "zip", "zsh"])).rejects.toThrow(/sudo apt-get install \S+ fish zsh$/);
    expect(sudoCalls()).toBe("");
  });

  test("in CI, the missing packages are installed without a question", async () => {
    const { sudoCalls } = standInMachine("true");
    await installDebianPackages(["fish", "zip", "zsh"]);
    expect(sudoCalls()).toMatch(/ update\n.* install -y \S+ fish zsh\n$/);
  });
});
