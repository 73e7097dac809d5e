import { existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import type { OperatingSystem } from "../../lambda/runtimes.ts";
import { LAMBDA_USER, SYSTEMS } from "../../lambda/systems.ts";

const LAMBDA_BUNDLE = "/etc/pki/tls/certs/ca-bundle.crt";
/** Where Amazon Linux keeps the trusted certificates, and where the host's libraries may look. */
const BUNDLE_PATHS = [
  "/etc/ssl/certs/ca-certificates.crt",
  "/etc/ssl/certs/ca-bundle.crt",
  "/etc/ssl/ca-bundle.pem",
  "/etc/ssl/cert.pem",
  "/etc/pki/tls/cert.pem",
  "/etc/pki/ca-trust/extracted/pem/tls-ca-bundle.pem",
  "/usr/lib/ssl/cert.pem",
];

/** The host's names, and those by which an extension calls its own environment. */
export function hostsFile(): string {
  return `127.0.0.1 sandbox sandbox.localdomain\n${readIfAny("/etc/hosts") ?? ""}`;
}

/** Writes Lambda's /etc under `root`. The network and the trusted certificates are the host's. */
export function writeEtc(root: string, os: OperatingSystem): void {
  const { name, uid, gid } = LAMBDA_USER;
  const files = {
    "/etc/passwd": `root:x:0:0:root:/root:/bin/bash\n${name}:x:${uid}:${gid}::/home/${name}:/sbin/nologin\n`,
    "/etc/group": `root:x:0:\n${name}:x:${gid}:\n`,
    "/etc/nsswitch.conf": "passwd: files\ngroup: files\nhosts: files dns\n",
    "/etc/os-release": `NAME="Amazon Linux"\nID="amzn"\nVERSION_ID="${os.slice(2)}"\nPRETTY_NAME="${SYSTEMS[os].name}"\n`,
    "/etc/hosts": hostsFile(),
    "/etc/resolv.conf": readIfAny("/etc/resolv.conf"),
    "/etc/services": readIfAny("/etc/services"),
    "/etc/protocols": readIfAny("/etc/protocols"),
    [LAMBDA_BUNDLE]: readIfAny([...BUNDLE_PATHS, LAMBDA_BUNDLE].find(existsSync)) ?? "",
  };
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    if (content !== undefined) writeFileSync(join(root, path), content);
  }
  for (const path of BUNDLE_PATHS) addLink(root, path, LAMBDA_BUNDLE);
}

/** The link is relative, so that it can be followed from outside `root` too. */
export function addLink(root: string, path: string, target: string): void {
  mkdirSync(dirname(join(root, path)), { recursive: true });
  symlinkSync(relative(dirname(path), target), join(root, path));
}

function readIfAny(path: string | undefined): string | undefined {
  return path && existsSync(path) ? readFileSync(path, "utf8") : undefined;
}
