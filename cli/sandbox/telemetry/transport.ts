import { once } from "node:events";
import { Agent, request } from "node:http";
import { connect, type Socket } from "node:net";

export interface TelemetryEndpoint {
  port: number;
  /** Without it, records go over plain TCP. */
  http?: { method: string; path: string };
}

export interface Transport {
  /** Takes records as JSON text. Rejects if they must be sent again. */
  send(records: readonly Buffer[]): Promise<void>;
  close(): void;
}

const HOST = "127.0.0.1";

/** Joined as bytes, since a record may have been cut in the middle of a character. */
function joined(open: string, records: readonly Buffer[], between: string, close: string): Buffer {
  const parts = records.flatMap((record, index) => [Buffer.from(index ? between : open), record]);
  return Buffer.concat([...parts, Buffer.from(close)]);
}

export function openTransport({ port, http }: TelemetryEndpoint): Transport {
  return http ? httpTransport(port, http) : tcpTransport(port);
}

function httpTransport(port: number, route: { method: string; path: string }): Transport {
  const agent = new Agent({ keepAlive: true });
  const headers = { Host: `sandbox.localdomain:${port}`, "Content-Type": "application/json" };
  return {
    send: (records) =>
      new Promise((resolve, reject) => {
        request({ ...route, host: HOST, port, agent, headers }, (response) => {
          response.on("error", () => {}).resume();
          if (Number(response.statusCode) < 300) resolve();
          else reject(new Error(`status ${response.statusCode}`));
        })
          .on("error", reject)
          .end(joined("[", records, ",", "]"));
      }),
    close: () => agent.destroy(),
  };
}

function tcpTransport(port: number): Transport {
  let socket: Socket | undefined;
  return {
    async send(records) {
      if (!socket?.writable) {
        socket = connect(port, HOST)
          .on("error", () => {})
          .resume();
        await once(socket, "connect");
      }
      await new Promise<void>((resolve, reject) =>
        socket?.write(joined("", records, "\n", "\n"), (error) =>
          error ? reject(error) : resolve(),
        ),
      );
    },
    close: () => void socket?.destroy(),
  };
}
