import { execa } from "execa";
import { repoRoot } from "../../support/cli.ts";
import { goTool, pythonTool } from "./paths.ts";

// GitHub has `concurrency.queue`, but actionlint 1.7.12 does not know it.
const UNKNOWN_KEY = 'unexpected key "queue" for "concurrency" section';

export const actionlint = (...files) =>
  execa(goTool("actionlint"), ["-ignore", UNKNOWN_KEY, "-shellcheck", pythonTool("shellcheck"), ...files], {
    cwd: repoRoot,
  });
