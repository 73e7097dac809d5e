import {
  existsSync,
  lstatSync,
  mkdirSync,
  readlinkSync,
  realpathSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { basename, dirname, join } from "node:path";
import { hostArchitecture } from "../../lambda/architectures.ts";
import { LOADERS, SYSTEMS } from "../../lambda/systems.ts";
import type { Reporter } from "../../reporter.ts";
import { emulatorFor } from "../host/emulation.ts";
import type { Bind } from "../host/namespace.ts";
import type { Settings } from "../settings.ts";
import { addLink, hostsFile, writeEtc } from "./etc.ts";
import { hostCommand, readHostElf } from "./host-files.ts";
import { interpreterImage, systemImage } from "./images.ts";

// The operating system that Lambda's processes see: Lambda's, or with --host-system the host's.

/** The host's home folders, /opt and /var stay out of sight even with --host-system. */
const HOST_FOLDERS = ["/bin", "/etc", "/lib", "/lib32", "/lib64", "/nix", "/sbin", "/usr"];
const LOCALES = "/usr/lib/locale";

const same = (path: string): Bind => ({ source: path, path });

export interface Contents {
  /** Holds Lambda's own folders, laid out as on Lambda. */
  root: string;
  /** What lies elsewhere. */
  binds: readonly Bind[];
  /** The interpreter's native files, with its program first. */
  binaries: readonly Bind[];
}

export interface SystemMounts {
  /** Mounted before the function and the interpreter. */
  below: Bind[];
  /** Mounted over some of the interpreter's files. */
  above: Bind[];
}

export async function layOutSystem(
  { root, binds, binaries }: Contents,
  settings: Settings,
  reporter: Reporter,
): Promise<SystemMounts> {
  const obstacle = whyNotCopied(binaries);
  const isLambda = !settings.hostSystem && !obstacle;
  if (obstacle && !settings.hostSystem)
    reporter.warn(`This machine's commands and libraries are all in sight, because ${obstacle}.`);
  const scratch = dirname(root);
  return {
    below: isLambda ? await layOutLambda(root, binds, settings) : layOutHost(root),
    above:
      obstacle || binaries.length === 0
        ? []
        : await interpreterImage(settings.runtime, binaries, !isLambda, scratch),
  };
}

/** Alpine has no glibc, and NixOS keeps it elsewhere. */
function whyNotCopied(binaries: readonly Bind[]): string | undefined {
  const bash = hostCommand("bash");
  if (!bash) return "it has no bash";
  const loader = LOADERS[hostArchitecture()];
  const odd = [bash, binaries[0]?.source ?? bash].find(
    (program) => (readHostElf(program)?.interpreter ?? loader) !== loader,
  );
  return odd && `${odd} does not use Lambda's loader, ${loader}`;
}

async function layOutLambda(
  root: string,
  binds: readonly Bind[],
  { runtime, architecture }: Settings,
): Promise<Bind[]> {
  const [qemu, , guestLibraries] = emulatorFor(architecture);
  // Fedora keeps the libraries of Python and Ruby there.
  const folders = binds.map(({ path }) => path).filter((path) => path.startsWith("/usr/lib64/"));
  const image = await systemImage(
    runtime,
    { programs: qemu ? [qemu] : [], folders },
    dirname(root),
  );
  writeEtc(root, runtime.os);
  for (const name of ["bin", "sbin", "lib", "lib64"]) addLink(root, `/${name}`, `/usr/${name}`);
  // On arm64, programs look for the loader in /lib.
  const loader = basename(LOADERS[hostArchitecture()]);
  addLink(root, `/usr/lib/${loader}`, `/usr/lib64/${loader}`);
  if (qemu && !/^(\/usr)?\/bin$/.test(dirname(qemu)))
    addLink(root, qemu, `/usr/bin/${basename(qemu)}`);
  const data = ["/usr/share/zoneinfo", ...(guestLibraries ? [guestLibraries] : [])];
  return [...image, ...locales(), ...data.filter((path) => existsSync(path)).map(same)];
}

/** Lambda sets LANG to en_US.UTF-8, which a host may lack. Nearly every host has C.UTF-8. */
function locales(): Bind[] {
  const source = ["C.utf8", "C.UTF-8"].map((name) => join(LOCALES, name)).find(existsSync);
  if (!source) return existsSync(LOCALES) ? [same(LOCALES)] : [];
  return ["C.utf8", "en_US.utf8"].map((name) => ({ source, path: join(LOCALES, name) }));
}

function layOutHost(root: string): Bind[] {
  const present = HOST_FOLDERS.filter((path) => existsSync(path));
  const links = present.filter((path) => lstatSync(path).isSymbolicLink());
  for (const path of links) symlinkSync(readlinkSync(path), join(root, path));
  // Often a link into /run, which is otherwise left out.
  const resolver = existsSync("/etc/resolv.conf") ? [realpathSync("/etc/resolv.conf")] : [];
  const hosts = join(dirname(root), "hosts");
  writeFileSync(hosts, hostsFile());
  const [shell, bash] = [realpathSync("/bin/sh"), hostCommand("bash")];
  return [
    ...present.filter((path) => !links.includes(path)).map(same),
    ...resolver.filter((path) => !path.startsWith("/etc/")).map(same),
    { source: hosts, path: "/etc/hosts" },
    // On Debian and Ubuntu, sh is dash.
    ...(bash && basename(shell) === "dash" ? [{ source: bash, path: shell }] : []),
  ];
}

/** Without a namespace, a folder of links to the commands that Lambda has stands in for /usr/bin. */
export function linkCommands(folder: string, { runtime }: Settings): void {
  mkdirSync(folder, { recursive: true });
  for (const name of SYSTEMS[runtime.os].commands) {
    const source = hostCommand(name);
    if (source) symlinkSync(source, join(folder, name));
  }
  // There, a layer that was built for the host may be a script for the host's Node.
  if (process.platform !== "linux") symlinkSync(process.execPath, join(folder, "node"));
}
