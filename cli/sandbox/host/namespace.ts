import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, realpathSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { text } from "node:stream/consumers";
import { LAMBDA_USER } from "../../lambda/systems.ts";
import { layOutDevices } from "../system/devices.ts";
import { hostCommand } from "../system/host-files.ts";
import { noexecTest } from "./noexec.ts";

/** A file or folder of the host, and where Lambda's processes find it. */
export interface Bind {
  source: string;
  path: string;
}

export interface Namespace {
  /** Put before a command to run it in there, in /var/task. */
  enter: string[];
  /** The process that keeps the namespace open. */
  holder: number;
  close(): void;
}

const KERNEL = ["/proc", "/sys"];
/** A namespace may add the last two to a host's mount, but fails if it would take them or noexec away. */
const READ_ONLY = "rbind,ro,nosuid,nodev";

// The first namespace maps us to root, who may mount. Every mount is on a folder of our own, and the
// host never sees one. The second maps that root to Lambda's user, who has no such rights. The script
// then only holds the namespace open, until its input closes.
const HOLDER = `mount --no-mtab --all --fstab "$1" &&
exec unshare --map-user=${LAMBDA_USER.uid} --map-group=${LAMBDA_USER.gid} --mount --root="$0" --wd=/var/task \\
  /bin/sh -c 'echo ready && read -r _'`;

/** Makes `root` the whole file system, read-only but for its /tmp. Throws where that is not allowed. */
export async function openNamespace(
  root: string,
  binds: readonly Bind[],
  tmpSizeMb: number,
): Promise<Namespace> {
  const nsenter = hostCommand("nsenter");
  if (!nsenter) throw new Error("nsenter is not installed");
  const kernel = [...KERNEL, ...layOutDevices(root)].map((path) => ({ source: path, path }));
  for (const bind of [...binds, ...kernel]) makeMountPoint(root, bind);

  const row = (source: string, path: string, type: string, options: string): string =>
    `${escaped(source)} ${escaped(join(root, path))} ${type} ${options}\n`;
  const isNoexec = noexecTest();
  const readOnly = (source: string): string => READ_ONLY + (isNoexec(source) ? ",noexec" : "");
  const table = [
    row(root, "", "none", readOnly(root)),
    ...binds.map(({ source, path }) => row(realpathSync(source), path, "none", readOnly(source))),
    ...kernel.map(({ path }) => row(path, path, "none", "rbind")),
    row("tmp", "/tmp", "tmpfs", `size=${tmpSizeMb}m,mode=700`),
  ];
  const fstab = join(dirname(root), "fstab");
  writeFileSync(fstab, table.join(""));

  const holder = spawn("unshare", ["-Urm", "sh", "-c", HOLDER, root, fstab], {
    env: { PATH: `${process.env.PATH}:/usr/sbin:/sbin` },
    detached: true,
  });
  await Promise.race([
    once(holder.stdout, "data"),
    Promise.all([text(holder.stderr), once(holder, "close")]).then(([output]) => {
      throw new Error(output.trim().split("\n")[0]);
    }),
  ]);
  const { pid = 0 } = holder;
  return {
    enter: [nsenter, `--target=${pid}`, "-U", "-m", "-r", "-w", "--preserve-credentials", "--"],
    holder: pid,
    close: () => void holder.kill("SIGKILL"),
  };
}

/** Whether this user may make a namespace at all. If not, it throws the reason. */
export async function checkNamespacesAllowed(): Promise<void> {
  const trial = spawn("unshare", ["-Urm", "true"], { stdio: ["ignore", "ignore", "pipe"] });
  const [output, [status]] = await Promise.all([text(trial.stderr), once(trial, "close")]);
  if (status !== 0) throw new Error(output.trim().split("\n")[0]);
}

/** In a table of mounts, a space or a backslash is written in octal. */
function escaped(path: string): string {
  return path.replace(
    /[ \t\n\\]/g,
    (each) => `\\${each.charCodeAt(0).toString(8).padStart(3, "0")}`,
  );
}

function makeMountPoint(root: string, { source, path }: Bind): void {
  const isFolder = statSync(source).isDirectory();
  mkdirSync(isFolder ? join(root, path) : dirname(join(root, path)), { recursive: true });
  if (!isFolder) writeFileSync(join(root, path), "", { flag: "a" });
}
