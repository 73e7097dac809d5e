import { spawn } from "node:child_process";
import { once } from "node:events";
import {
  existsSync,
  lstatSync,
  mkdirSync,
  readFileSync,
  readlinkSync,
  realpathSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { text } from "node:stream/consumers";

/** A file or folder of the host, and where Lambda's processes find it. */
export interface Bind {
  source: string;
  path: string;
}

export interface Namespace {
  /** Put before a command to run it in there, in /var/task. */
  enter: string[];
  holder?: number;
  close(): void;
}

/** The host's programs and libraries. Its home folders, /opt and /var stay out of sight. */
const SYSTEM = ["/bin", "/etc", "/lib", "/lib32", "/lib64", "/nix", "/sbin", "/usr"];
const KERNEL = ["/dev", "/proc", "/sys"];

// Every mount is made inside the new namespace, on a folder of our own, so the host never sees one.
// The script then only holds the namespace open, until its input closes.
const HOLDER = `set -e
root=$1; shift
mount --rbind "$root" "$root"
while [ $# -gt 0 ]; do
  mount --rbind "$1" "$root$2"
  [ "$3" = rw ] || mount -o remount,bind,ro "$root$2"
  shift 3
done
mount -o remount,bind,ro "$root"
exec chroot "$root" /bin/sh -c 'cd /var/task && echo ready && exec cat'`;

/** Makes `root` the whole file system, read-only but for its /tmp. Throws where that is not allowed. */
export async function openNamespace(root: string, binds: readonly Bind[]): Promise<Namespace> {
  const system = SYSTEM.filter((path) => existsSync(path));
  const links = system.filter((path) => lstatSync(path).isSymbolicLink());
  for (const path of links) symlinkSync(readlinkSync(path), join(root, path));
  const same = (path: string): Bind => ({ source: path, path });
  // Often a link into /run, which is otherwise left out.
  const resolver = existsSync("/etc/resolv.conf") ? [realpathSync("/etc/resolv.conf")] : [];

  const hosts = join(dirname(root), "hosts");
  writeFileSync(
    hosts,
    `127.0.0.1 sandbox sandbox.localdomain\n${readFileSync("/etc/hosts", "utf8")}`,
  );
  const readOnly = [
    ...[
      ...system.filter((path) => !links.includes(path)),
      ...resolver.filter((path) => !path.startsWith("/etc/")),
    ].map(same),
    { source: hosts, path: "/etc/hosts" },
    ...binds,
  ];
  const writable = [...KERNEL.map(same), { source: join(root, "tmp"), path: "/tmp" }];
  for (const bind of [...readOnly, ...writable]) makeMountPoint(root, bind);

  const nothing = join(dirname(root), "empty");
  mkdirSync(nothing);
  const mounts = [
    ...readOnly.flatMap(({ source, path }) => [source, path, "ro"]),
    ...writable.flatMap(({ source, path }) => [source, path, "rw"]),
    // Lambda has no shared memory, so Python's multiprocessing.Pool must fail here too.
    ...(existsSync("/dev/shm") ? [nothing, "/dev/shm", "ro"] : []),
  ];
  const PATH = `${process.env.PATH}:/usr/sbin:/sbin`;
  const holder = spawn("unshare", ["-Urm", "sh", "-c", HOLDER, "sh", root, ...mounts], {
    env: { PATH },
    detached: true,
  });
  await Promise.race([
    once(holder.stdout, "data"),
    Promise.all([text(holder.stderr), once(holder, "close")]).then(([output]) => {
      throw new Error(output.trim().split("\n")[0]);
    }),
  ]);
  const nsenter = PATH.split(":")
    .map((folder) => join(folder, "nsenter"))
    .find((path) => existsSync(path));
  const close = (): void => void holder.kill("SIGKILL");
  if (!nsenter) {
    close();
    throw new Error("nsenter is not installed");
  }
  return {
    enter: [
      nsenter,
      `--target=${holder.pid}`,
      "-U",
      "-m",
      "-r",
      "-w",
      "--preserve-credentials",
      "--",
    ],
    holder: holder.pid,
    close,
  };
}

function makeMountPoint(root: string, { source, path }: Bind): void {
  const isFolder = statSync(source).isDirectory();
  mkdirSync(isFolder ? join(root, path) : dirname(join(root, path)), { recursive: true });
  if (!isFolder) writeFileSync(join(root, path), "");
}
