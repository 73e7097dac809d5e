// The main job in a temporary folder, with no AWS account.
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { onExit } from "signal-exit";

const COMMANDS = [
  "new extension hello --template bun",
  "build",
  "invoke",
  "publish --region eu-west-1 --dry-run --offline",
];

const cwd = mkdtempSync(join(tmpdir(), "layerkit-demo-"));
onExit(() => rmSync(cwd, { recursive: true, force: true }));

const env = {
  ...process.env,
  AWS_EC2_METADATA_DISABLED: "true",
  AWS_ACCESS_KEY_ID: "demo",
  AWS_SECRET_ACCESS_KEY: "demo",
  AWS_ENDPOINT_URL: "http://127.0.0.1:1",
};

for (const command of COMMANDS) {
  console.log(`\n$ layerkit ${command}`);
  execFileSync(process.execPath, [resolve("lib/cli/main.js"), ...command.split(" ")], {
    cwd,
    env,
    stdio: "inherit",
  });
}
