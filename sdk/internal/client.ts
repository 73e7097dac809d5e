import { type Connection, NoReply, openConnection } from "./connection.ts";
import type { Reply } from "./reply-parser.ts";

// Lambda's APIs are called over a bare socket. `fetch` would obey proxy variables and give up on a
// poll after five minutes, and on Node it measured ten times the cost a call and twice the memory.

export type Headers = Record<string, string | undefined>;

export interface Client {
  /** Has no time limit: Lambda freezes the process for as long as it likes while a call waits. */
  request(method: string, path: string, headers?: Headers, body?: string): Promise<Reply>;
}

/** A client for the address that Lambda gave this process. */
export function lambdaClient(
  address: string | undefined = process.env.AWS_LAMBDA_RUNTIME_API,
): Client {
  if (!address) {
    throw new Error("AWS_LAMBDA_RUNTIME_API is not set: this program must be started by Lambda.");
  }
  const colon = address.lastIndexOf(":");
  const [host, port] = [
    address.slice(0, colon).replace(/^\[|\]$/g, ""),
    Number(address.slice(colon + 1)),
  ];
  const idle: Connection[] = [];

  function head(method: string, path: string, headers: Headers): string {
    let text = `${method} ${path} HTTP/1.1\r\nHost: ${address}\r\n`;
    for (const name in headers) {
      const value = headers[name];
      if (value !== undefined) text += `${name}: ${value.replace(/[\r\n\0]/g, " ")}\r\n`;
    }
    return text;
  }

  async function send(request: Buffer): Promise<Reply> {
    let reused = idle.pop();
    while (reused?.closed) reused = idle.pop();
    const connection = reused ?? (await openConnection(host, port));
    try {
      const reply = connection.expectReply();
      void connection.write(request);
      const answer = await reply;
      idle.push(connection);
      return answer;
    } catch (error) {
      // The server may have dropped an idle connection while we were frozen.
      if (reused && error instanceof NoReply) return send(request);
      throw error;
    }
  }

  return {
    request(method, path, headers = {}, body = "") {
      const length = method === "GET" ? "" : `Content-Length: ${Buffer.byteLength(body)}\r\n`;
      return send(Buffer.from(`${head(method, path, headers)}${length}\r\n${body}`));
    },
  };
}

/** Throws unless Lambda accepted the call. */
export function accepted(reply: Reply, call: string): Reply {
  if (reply.status < 300) return reply;
  throw new Error(
    `Lambda refused ${call} with status ${reply.status}: ${reply.body.toString().trim()}`,
  );
}
