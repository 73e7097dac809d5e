import { execa } from "execa";
import { onTestFinished, vi } from "vitest";
import { testEnv } from "../../support/cli.ts";
import { pythonTool } from "./paths.ts";

/** moto on a free loopback port, for the current test, and the AWS CLI pointed at it. */
export async function startMoto() {
  const server = execa(pythonTool("moto_server"), ["-H", "127.0.0.1", "-p", "0"], {
    env: { ...testEnv, AWS_ENDPOINT_URL: undefined },
    extendEnv: false,
    reject: false,
  });
  onTestFinished(async () => {
    server.kill();
    await server;
  });
  let log = "";
  server.stderr.on("data", (chunk) => (log += chunk));
  const url = await vi.waitUntil(() => /http:\/\/127\.0\.0\.1:\d+/.exec(log)?.[0], {
    timeout: 60_000,
  });

  const env = { AWS_ENDPOINT_URL: url };
  async function aws(...args) {
    const options = {
      env: { ...testEnv, ...env, AWS_DEFAULT_REGION: "eu-west-1" },
      extendEnv: false,
    };
    const { stdout } = await execa(pythonTool("aws"), [...args, "--output", "json"], options);
    return stdout ? JSON.parse(stdout) : undefined;
  }
  return { url, env, aws };
}
