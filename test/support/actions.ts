import { readFileSync } from "node:fs";
import { join } from "node:path";
import { tempFolder } from "./project.ts";

/** The files through which a step talks to GitHub's runner. */
export function runnerFiles() {
  const folder = tempFolder({ output: "", summary: "" });
  const env = {
    GITHUB_ACTIONS: "true",
    GITHUB_OUTPUT: join(folder, "output"),
    GITHUB_STEP_SUMMARY: join(folder, "summary"),
  };
  function outputs() {
    const found = readFileSync(env.GITHUB_OUTPUT, "utf8").matchAll(/^([\w-]+)(?:=(.*)|<<(.+)\n([\s\S]*?)\n\3)$/gm);
    return Object.fromEntries([...found].map(([, name, line, , lines]) => [name, line ?? lines]));
  }
  return { env, outputs, summary: () => readFileSync(env.GITHUB_STEP_SUMMARY, "utf8") };
}
