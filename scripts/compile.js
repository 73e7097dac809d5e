// Compiles cli/ and sdk/ to lib/. (dist/ is for zips, as in any layerkit project.)
import { execFileSync } from "node:child_process";
import { chmodSync, rmSync } from "node:fs";

rmSync("lib", { recursive: true, force: true });
execFileSync(process.execPath, ["node_modules/typescript/bin/tsc"], { stdio: "inherit" });
chmodSync("lib/cli/main.js", 0o755);
