// `npm run test:interop -- [suite...] [vitest's flags]` installs the suites' tools, and runs them.
import { execa } from "execa";
import { SUITES } from "./suites.ts";
import install from "./tools/install.ts";
import { SetupError } from "./tools/setup-error.ts";

const args = process.argv.slice(2);
const firstFlag = args.findIndex((arg) => arg.startsWith("-"));
const vitestFlags = firstFlag === -1 ? [] : args.splice(firstFlag);
const suites = args.length > 0 ? args : Object.keys(SUITES);

const unknown = suites.find((name) => !Object.hasOwn(SUITES, name));
if (unknown !== undefined) {
  console.error(`error: There is no suite "${unknown}".\n  fix: Choose from ${Object.keys(SUITES).join(", ")}.`);
  process.exit(2);
}

try {
  await install(suites.flatMap((name) => SUITES[name]));
} catch (error) {
  if (!(error instanceof SetupError)) throw error;
  console.error(error.message);
  process.exit(1);
}

const folders = suites.map((name) => `test/interop/${name}/`);
const { exitCode } = await execa("vitest", ["run", "--project", "interop", ...folders, ...vitestFlags], {
  preferLocal: true,
  stdio: "inherit",
  reject: false,
});
process.exit(exitCode ?? 1);
