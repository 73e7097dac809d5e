import { execa } from "execa";
import { repoRoot } from "../../support/cli.ts";
import { goTool, pythonTool } from "./paths.ts";

export const actionlint = (...files) =>
  execa(goTool("actionlint"), ["-shellcheck", pythonTool("shellcheck"), ...files], { cwd: repoRoot });
