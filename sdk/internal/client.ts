import { type Connection, NoReply, openConnection } from "./connection.ts";
import type { Reply } from "./reply-parser.ts";

// Lambda's APIs are called over a bare socket. `fetch` would obey proxy variables and give up on a
// poll after five minutes, and on Node it measured ten times the cost a call and twice the memory.

export type Headers = Record<string, string | undefined>;

export interface Client {
  /** Has no time limit: Lambda freezes the process for as long as it likes while a call waits. */
  request(method: string, path: string, headers?: Headers, body?: string): Promise<Reply>;
  /** Starts a chunked POST, on a connection of its own that ends with it. */
  upload(path: string, headers: Headers): Promise<Upload>;
}

export interface Upload {
  /** Returns a promise if the caller should wait before writing more. Throws once Lambda has hung up. */
  write(data: Uint8Array): Promise<void> | undefined;
  end(trailers: Headers): Promise<Reply>;
}

const CRLF = Buffer.from("\r\n");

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

  const head = (method: string, path: string, headers: Headers): string =>
    `${method} ${path} HTTP/1.1\r\nHost: ${address}\r\n${headerLines(headers)}`;

  async function send(request: string): Promise<Reply> {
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
      return send(`${head(method, path, headers)}${length}\r\n${body}`);
    },
    async upload(path, headers) {
      const connection = await openConnection(host, port);
      const reply = connection.expectReply().finally(connection.close);
      reply.catch(() => {}); // Thrown by `end`.
      void connection.write(`${head("POST", path, headers)}Transfer-Encoding: chunked\r\n\r\n`);
      return {
        write(data) {
          if (connection.closed) throw new Error("Lambda has closed the response stream.");
          // An empty chunk would end the body.
          if (data.length === 0) return undefined;
          return connection.write(
            Buffer.concat([Buffer.from(`${data.length.toString(16)}\r\n`), data, CRLF]),
          );
        },
        end(trailers) {
          void connection.write(`0\r\n${headerLines(trailers)}\r\n`);
          return reply;
        },
      };
    },
  };
}

function headerLines(headers: Headers): string {
  let lines = "";
  for (const name in headers) {
    // Values may hold users' text, such as an error's name.
    const value = headers[name]?.replace(/[^ -~]/g, "?");
    if (value !== undefined) lines += `${name}: ${value}\r\n`;
  }
  return lines;
}

/** Throws unless Lambda accepted the call. */
export function accepted(reply: Reply, call: string): Reply {
  if (reply.status < 300) return reply;
  throw new Error(
    `Lambda refused ${call} with status ${reply.status}: ${reply.payload.toString().trim()}`,
  );
}
