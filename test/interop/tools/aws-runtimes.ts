import { cpSync, existsSync, readdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { execa } from "execa";
import { engine } from "../../support/engines.ts";
import { npmFolder, npmPackage, toolsFolder } from "./paths.ts";

/** The command that starts AWS's own Node runtime. */
export async function awsNodeRuntime() {
  return [await engine("node"), join(npmPackage("aws-lambda-ric"), "index.mjs")];
}

/** The same for its version 3, which Node 20 and 22 have. It runs on version 4's native part, which only does HTTP. */
export function awsNodeRuntime3(folder) {
  cpSync(join(npmPackage("aws-lambda-ric-3"), "dist/index.mjs"), join(folder, "client.mjs"));
  cpSync(join(npmPackage("aws-lambda-ric"), "rapid-client.node"), join(folder, "rapid-client.node"));
  const start = 'import { run } from "./client.mjs"; await run(process.env.LAMBDA_TASK_ROOT, process.env._HANDLER);';
  writeFileSync(join(folder, "index.mjs"), start);
  return join(folder, "index.mjs");
}

/** Compiles the native part of AWS's Node runtime, with the curl that it ships. */
export async function compileAwsNodeRuntime() {
  const cwd = npmPackage("aws-lambda-ric");
  if (existsSync(join(cwd, "rapid-client.node"))) return;
  // Its node-gyp needs a newer Node than layerkit does. The headers are the running Node's own.
  const env = {
    PATH: `${dirname(await engine("node"))}:${join(npmFolder, "node_modules/.bin")}:${process.env.PATH}`,
    npm_config_nodedir: dirname(dirname(process.execPath)),
    MAKEFLAGS: "-j2",
  };
  for (const script of ["preinstall", "postinstall"]) await execa("sh", [`scripts/${script}.sh`], { cwd, env });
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
