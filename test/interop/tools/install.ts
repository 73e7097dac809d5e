import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { exclusively } from "../../../cli/system/exclusive.ts";
import { TOOLS, withNeeds } from "./catalog.ts";
import { installDebianPackages } from "./debian.ts";
import { goTool, npmFolder, pythonTool, toolsFolder } from "./paths.ts";
import { SetupError } from "./setup-error.ts";

const run = execa({ stdio: ["ignore", "inherit", "inherit"] });

/** Installs the named tools of catalog.ts and what they need, unless they are there already. */
export default async function install(names = Object.keys(TOOLS)) {
  const wanted = withNeeds(names);
  for (const given of gather(wanted, "given")) await checkGiven(given);
  await installDebianPackages(gather(wanted, "debian"));

  mkdirSync(toolsFolder, { recursive: true });
  await exclusively(toolsFolder, async () => {
    const missing = wanted.filter((name) => packagesOf(name).length > 0 && !isInstalled(name, packagesOf(name)));
    if (missing.length === 0) return;
    console.error(`Installing in ${toolsFolder}: ${missing.join(", ")}`);
    await Promise.all([
      installWithPip(gather(missing, "pip")),
      installWithNpm(gather(missing, "npm")),
      installWithGo(gather(missing, "go")),
    ]);
    for (const compile of gather(missing, "compile")) await compile();
    for (const name of missing) noteInstalled(name, packagesOf(name));
  });
}

/** Runs `work` unless it has been done for the same `versions`. */
export async function once(name, versions, work) {
  if (isInstalled(name, versions)) return;
  await work();
  noteInstalled(name, versions);
}

const gather = (names, field) => names.flatMap((name) => TOOLS[name][field] ?? []);
const packagesOf = (name) => ["pip", "npm", "go"].flatMap((field) => gather([name], field));

const stamp = (name) => join(toolsFolder, `${name}.installed`);
const noteInstalled = (name, versions) => writeFileSync(stamp(name), JSON.stringify(versions));
const isInstalled = (name, versions) =>
  existsSync(stamp(name)) && readFileSync(stamp(name), "utf8") === JSON.stringify(versions);

async function checkGiven({ command: [program, ...args], fix }) {
  const { failed, command } = await execa(program, args, { reject: false });
  if (failed) throw new SetupError(`These tests need \`${command}\` to work, and it does not.`, fix);
}

async function installWithPip(packages) {
  if (packages.length === 0) return;
  if (!existsSync(pythonTool("pip"))) await run("python3", ["-m", "venv", join(toolsFolder, "venv")]);
  await run(pythonTool("pip"), ["install", "--quiet", "--disable-pip-version-check", ...packages]);
}

async function installWithNpm(packages) {
  if (packages.length === 0) return;
  mkdirSync(npmFolder, { recursive: true });
  const flags = ["--save-exact", "--ignore-scripts", "--legacy-peer-deps", "--loglevel=error"];
  await run("npm", ["install", "--prefix", npmFolder, ...flags, ...packages]);
}

async function installWithGo(programs) {
  for (const program of programs)
    await run("go", ["install", program], { env: { GOBIN: goTool(""), CGO_ENABLED: "0" } });
}
