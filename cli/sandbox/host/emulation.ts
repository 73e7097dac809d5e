import { existsSync } from "node:fs";
import { UserError } from "../../errors.ts";
import { type Architecture, hostArchitecture } from "../../lambda/architectures.ts";
import { findOnPath } from "../../system/find-program.ts";

const GUESTS = {
  x86_64: { cpu: "x86_64", debian: "amd64" },
  arm64: { cpu: "aarch64", debian: "arm64" },
};

/** What to put before a program of `architecture` to run it here. Nothing, for the host's own. */
export function emulatorFor(architecture: Architecture): string[] {
  if (architecture === hostArchitecture()) return [];
  const { cpu, debian } = GUESTS[architecture];
  const qemu = findOnPath(`qemu-${cpu}-static`) ?? findOnPath(`qemu-${cpu}`);
  const libraries = `/usr/${cpu}-linux-gnu`;
  if (qemu && existsSync(libraries)) return [qemu, "-L", libraries];
  throw new UserError(
    "needs-emulator",
    `Running ${architecture} here takes qemu and the C libraries for ${architecture}.`,
    process.platform === "linux"
      ? `On Debian or Ubuntu: sudo apt-get install qemu-user-static libc6-${debian}-cross libstdc++6-${debian}-cross`
      : "qemu can do that only on Linux. Leave out --arch to run on this machine's architecture.",
  );
}
