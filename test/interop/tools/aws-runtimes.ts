import { cpSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { engine } from "../../support/engines.ts";
import { npmPackage, toolsFolder } from "./paths.ts";

/** The command that starts AWS's own Node runtime. */
export async function awsNodeRuntime() {
  return [await engine("node"), join(npmPackage("aws-lambda-ric"), "index.mjs")];
}

/** Copies AWS's Python runtime into `folder`, and returns the Lambda runtime that it was built for. */
export function copyAwsPythonRuntime(folder) {
  const [python] = readdirSync(join(toolsFolder, "venv/lib"));
  const packages = join(toolsFolder, "venv/lib", python, "site-packages");
  for (const name of readdirSync(packages).filter((item) =>
    /^(awslambdaric|simplejson|runtime_client|snapshot_restore)/.test(item),
  )) {
    cpSync(join(packages, name), join(folder, name), { recursive: true });
  }
  return python;
}
