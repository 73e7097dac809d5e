import { asUserError, type UserError } from "../errors.ts";
import { openReloadingSandbox } from "../sandbox/dev-server/reloading.ts";
import { startDevServer } from "../sandbox/dev-server/server.ts";
import { defineApi } from "./define.ts";
import { SANDBOX_SHAPES, type SandboxOptions } from "./sandbox-options.ts";
import { buildSettings, stageOptions } from "./sandbox-settings.ts";

export interface DevOptions extends SandboxOptions {
  /** On loopback. The default is 9000, and 0 takes any free one. */
  port?: number;
  /** Receives the error of a rebuild. The last good build goes on serving. */
  onError?(error: UserError): void;
}

export interface DevServer {
  url: string;
  port: number;
  /** Closes the port, runs Lambda's shutdown, and removes every process and file. */
  stop(): Promise<void>;
}

export const dev = defineApi<DevOptions, DevServer>(
  { ...SANDBOX_SHAPES, port: { min: 0, max: 65_535 }, onError: "function" },
  async ({ port = 9000, onError, ...given }, context) => {
    const options = await stageOptions(given, context);
    const sandbox = await openReloadingSandbox(
      options,
      () => buildSettings(options, context),
      context.reporter,
      (error) => onError?.(asUserError(error)),
    );
    try {
      const explain = (line: string): void => options.onLog?.({ source: "layerkit", line });
      const server = await startDevServer(port, sandbox.call, explain);
      return {
        url: `http://127.0.0.1:${server.port}`,
        port: server.port,
        stop() {
          server.close();
          return sandbox.stop();
        },
      };
    } catch (error) {
      await sandbox.stop();
      throw error;
    }
  },
);
