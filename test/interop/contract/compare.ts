import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { repoRoot } from "../../support/cli.ts";
import { tempFolder, writeFiles } from "../../support/project.ts";
import { recordRuntime } from "../../support/runtime-api.ts";
import { summarise } from "./summary.ts";

/** Runs one case on AWS's runtime and on each of ours, and holds ours to the same, or to the docs. */
export async function compare(testCase, reference, contenders) {
  const { files, layer = {}, handler = "index.handler", events, env, differs, ours } = testCase;
  const [task, opt] = [tempFolder(files), tempFolder()];
  const packages = join(opt, "nodejs/node_modules");
  writeFiles(packages, layer);
  const run = (command, more) => recordRuntime(command, { task, handler, events, env: { ...env, ...more } });

  const theirs = summarise(await run([...reference, handler], { NODE_PATH: packages }), testCase);
  expect(theirs).not.toEqual([]);
  if (differs) {
    expect(theirs).not.toEqual(ours);
    expect(readFileSync(join(repoRoot, "docs/runtimes.md"), "utf8")).toContain(`| ${differs} |`);
  }
  for (const [name, command] of Object.entries(contenders)) {
    const result = await run(command, { LAYERKIT_OPT: opt, TMPDIR: opt });
    expect.soft(summarise(result, testCase), `${name}\n${result.stderr}`).toEqual(ours ?? theirs);
    for (const { route, invocationId } of result.posts) {
      expect(invocationId).toBe(route === "init/error" ? undefined : `attempt-${route[1]}`);
    }
  }
}
