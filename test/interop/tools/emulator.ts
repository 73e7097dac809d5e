import { once } from "node:events";
import { createServer } from "node:net";
import { execa } from "execa";
import { onTestFinished, vi } from "vitest";
import { tempFolder } from "../../support/project.ts";
import { emulator, managedEmulator } from "./paths.ts";

/** In its Managed Instances mode, the emulator insists on /var/task. */
const MOUNT_TASK = "mount -t tmpfs none /var && mkdir /var/task && mount -c --bind . /var/task &&";

async function freeAddresses(count) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, "127.0.0.1"));
  await Promise.all(servers.map((server) => once(server, "listening")));
  const addresses = servers.map((server) => `127.0.0.1:${server.address().port}`);
  await Promise.all(servers.map((server) => once(server.close(), "close")));
  return addresses;
}

/** AWS's emulator with `zips` unpacked at /opt by Info-ZIP, for the current test. */
export async function startEmulator({ zips, task, command = ["/opt/bootstrap"], handler = "index.handler", env }) {
  // The variable puts the emulator in its Managed Instances mode.
  const managed = env?.AWS_LAMBDA_MAX_CONCURRENCY !== undefined;
  const opt = tempFolder();
  for (const zip of zips) await execa("unzip", ["-qo", zip, "-d", opt]);
  const [front, api] = await freeAddresses(2);
  const addresses = ["--runtime-interface-emulator-address", front, "--runtime-api-address", api];
  // In a process namespace of its own, so that all it starts ends with it.
  const namespaces = ["-Urm", "--pid", "--fork", "--kill-child", "--mount-proc"];
  const running = execa(
    "unshare",
    [
      ...namespaces,
      "sh",
      "-c",
      `mount --bind "$0" /opt && ${managed ? MOUNT_TASK : ""} exec "$@"`,
      opt,
      managed ? managedEmulator : emulator,
      ...addresses,
      ...command,
      handler,
    ],
    {
      cwd: task,
      env: {
        PATH: "/usr/local/bin:/usr/bin:/bin:/opt/bin",
        LAMBDA_TASK_ROOT: task,
        _HANDLER: handler,
        // Keeps our SDK's telemetry listener on loopback.
        LAYERKIT_SANDBOX: "emulator",
        AWS_REGION: "us-east-1",
        AWS_EC2_METADATA_DISABLED: "true",
        AWS_ACCESS_KEY_ID: "testing",
        AWS_SECRET_ACCESS_KEY: "testing",
        AWS_ENDPOINT_URL: "http://127.0.0.1:1",
        ...env,
      },
      extendEnv: false,
      all: true,
      reject: false,
    },
  );
  onTestFinished(async () => {
    running.kill("SIGKILL");
    await running;
  });
  let log = "";
  running.all.on("data", (chunk) => (log += chunk));
  await vi.waitFor(() => fetch(`http://${front}/`), { timeout: 30_000 });

  async function invoke(event = {}) {
    const url = `http://${front}/2015-03-31/functions/function/invocations`;
    return (await fetch(url, { method: "POST", body: JSON.stringify(event) })).text();
  }
  /** Runs the emulator's shutdown. It is our child's only child. */
  async function stop() {
    const { stdout: pid } = await execa("cat", [`/proc/${running.pid}/task/${running.pid}/children`]);
    process.kill(Number(pid), "SIGTERM");
    await running;
  }
  return { invoke, stop, log: () => log };
}
