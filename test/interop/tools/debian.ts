import { confirm } from "@clack/prompts";
import { execa } from "execa";
import { SetupError } from "./setup-error.ts";

const APT_GET = ["env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"];

/** Installs those of `packages` that the machine lacks. */
export async function installDebianPackages(packages) {
  const installed = await installedPackages();
  const missing = [...new Set(packages)].filter((name) => !installed.includes(name));
  if (missing.length === 0) return;

  const isRoot = process.getuid() === 0;
  if (!isRoot && !(await maySudo(missing))) {
    throw new SetupError(
      "These tests need Debian packages that are not installed.",
      `Run: sudo apt-get install --no-install-recommends ${missing.join(" ")}`,
    );
  }
  const [program, ...args] = isRoot ? APT_GET : ["sudo", ...APT_GET];
  const run = execa({ stdio: "inherit" });
  await run(program, [...args, "update"]);
  await run(program, [...args, "install", "-y", "--no-install-recommends", ...missing]);
}

async function installedPackages() {
  const { stdout, failed } = await execa("dpkg", ["--get-selections"], { reject: false });
  if (failed || process.arch !== "x64") {
    throw new SetupError(
      "The interop tests need Debian or Ubuntu on x86-64.",
      "Run them in a container or a virtual machine. `npm test` needs only Node.",
    );
  }
  return stdout.match(/^[^:\s]+(?=\S*\s+(install|hold)$)/gm) ?? [];
}

/** A CI runner is thrown away afterwards. A person's machine is changed only if they say yes. */
async function maySudo(packages) {
  if (process.env.CI === "true") return true;
  if (!process.stdin.isTTY || !process.stdout.isTTY) return false;
  const message = `Use sudo to install ${packages.join(", ")} with apt-get?`;
  return (await confirm({ message, initialValue: false })) === true;
}
