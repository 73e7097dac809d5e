import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { execa } from "execa";
import { managedEmulator } from "./paths.ts";

const SUPERVISOR = "internal/lambda-managed-instances/supervisor/local/process.go";
const USER_SWITCH = "Credential: s.credential,";

/**
 * In its Managed Instances mode, AWS's emulator starts each process as another user, which takes
 * real root. This builds it without that one line. `program` is as `go install` takes it.
 */
export async function compileManagedEmulator(program) {
  const folder = mkdtempSync(join(tmpdir(), "layerkit-emulator-"));
  try {
    const module = program.replace("/cmd/aws-lambda-rie", "");
    const { stdout } = await execa("go", ["mod", "download", "-json", module], { cwd: folder });
    await execa("cp", ["-r", "--no-preserve=mode", `${JSON.parse(stdout).Dir}/.`, folder]);
    const source = readFileSync(join(folder, SUPERVISOR), "utf8");
    if (!source.includes(USER_SWITCH)) throw new Error(`The emulator's ${SUPERVISOR} has changed.`);
    writeFileSync(join(folder, SUPERVISOR), source.replace(USER_SWITCH, ""));
    await execa("go", ["build", "-buildvcs=false", "-o", managedEmulator, "./cmd/aws-lambda-rie"], {
      cwd: folder,
      env: { CGO_ENABLED: "0" },
    });
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
