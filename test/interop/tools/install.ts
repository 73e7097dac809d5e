// Installs the outside tools that the interop tests use. It needs Debian or Ubuntu on x86-64.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { pythonTool, toolsFolder } from "./paths.ts";

const DEBIAN = [
  "unzip",
  "python3-venv",
  "qemu-user-static",
  "libc6-arm64-cross",
  "libstdc++6-arm64-cross",
];
const PYTHON = ["moto[server]==5.2.7", "awscli==1.46.3"];

const run = execa({ stdio: ["ignore", "inherit", "inherit"] });

export default async function install() {
  mkdirSync(toolsFolder, { recursive: true });
  await installDebianPackages();
  await once("python", PYTHON, async () => {
    await run("python3", ["-m", "venv", join(toolsFolder, "venv")]);
    await run(pythonTool("pip"), ["install", "--quiet", "--disable-pip-version-check", ...PYTHON]);
  });
}

async function installDebianPackages() {
  const { stdout } = await execa("dpkg", ["--get-selections"]);
  const installed = stdout.match(/^[^:\s]+(?=\S*\s+install$)/gm);
  const missing = DEBIAN.filter((name) => !installed.includes(name));
  if (missing.length === 0) return;
  const [program, ...apt] = [
    ...(process.getuid() === 0 ? [] : ["sudo"]),
    "env",
    "DEBIAN_FRONTEND=noninteractive",
    "apt-get",
    "-qq",
  ];
  await run(program, [...apt, "update"]);
  await run(program, [...apt, "install", "-y", "--no-install-recommends", ...missing]);
}

/** Runs `work` unless it has been done for the same `versions`. */
async function once(name, versions, work) {
  const stamp = join(toolsFolder, `${name}.installed`);
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === JSON.stringify(versions)) return;
  await work();
  writeFileSync(stamp, JSON.stringify(versions));
}
