import { type Reply, type ReplyParser, replyParser } from "./reply-parser.ts";
import { connect } from "./socket.ts";

/** One HTTP connection, carrying one request at a time. */
export interface Connection {
  readonly closed: boolean;
  /** Call before writing a request. Settles with its reply. */
  expectReply(): Promise<Reply>;
  /** Returns a promise if the caller should wait before writing more. */
  write(data: string | Uint8Array): Promise<void> | undefined;
  close(): void;
}

/** The connection closed before any of the reply came, so the server may not have seen the request. */
export class NoReply extends Error {
  override name = "ConnectionClosed";
}

interface Awaited {
  parser: ReplyParser;
  started: boolean;
  resolve(reply: Reply): void;
  reject(error: Error): void;
}

export async function openConnection(host: string, port: number): Promise<Connection> {
  let awaited: Awaited | undefined;
  let drained: { promise: Promise<void>; resolve(): void } | undefined;

  function drain(): void {
    drained?.resolve();
    drained = undefined;
  }

  function deliver(reply: Reply | undefined): void {
    if (!reply) return;
    awaited?.resolve(reply);
    awaited = undefined;
    // A reply that comes while we are still writing is a refusal; the rest must not be sent.
    if (drained || reply.headers.connection?.toLowerCase() === "close") close();
    else socket.hold(false);
  }

  function close(cause?: Error): void {
    if (connection.closed) return;
    connection.closed = true;
    socket.close();
    deliver(awaited?.parser.end());
    const Failure = awaited?.started ? Error : NoReply;
    awaited?.reject(new Failure("Lambda closed the connection before it had replied.", { cause }));
    awaited = undefined;
    drain();
  }

  const socket = await connect(host, port, {
    data(chunk) {
      if (!awaited) return;
      awaited.started = true;
      deliver(awaited.parser.push(chunk));
    },
    drain,
    close,
  });

  const connection = {
    closed: false,
    close,
    expectReply(): Promise<Reply> {
      socket.hold(true);
      return new Promise((resolve, reject) => {
        awaited = { parser: replyParser(), started: false, resolve, reject };
      });
    },
    write(data: string | Uint8Array): Promise<void> | undefined {
      if (connection.closed || socket.write(data)) return undefined;
      if (!drained) {
        let resolve = (): void => {};
        drained = { promise: new Promise((done) => (resolve = done)), resolve };
      }
      return drained.promise;
    },
  };
  return connection;
}
