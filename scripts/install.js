// Installs the dependencies unless they are there already, so that `npm test`, `npm run demo` and
// `npm install --global` all work on a fresh clone.
import { execSync } from "node:child_process";
import { existsSync, statSync } from "node:fs";

const modified = (file) => statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0;

// As npm's `prepare` step, this may be running in the middle of an install.
const needed =
  process.env.npm_lifecycle_event === "prepare"
    ? !existsSync("node_modules/typescript")
    : modified("node_modules/.package-lock.json") < modified("package-lock.json");

if (needed) {
  // A global install passes its own settings down to us.
  execSync(
    "npm ci --include=dev --ignore-scripts --global=false --location=project --prefix=. --dry-run=false",
    {
      stdio: ["ignore", process.stderr, process.stderr],
    },
  );
}
