export interface Socket {
  /** Returns `false` when the caller should wait for `drain` before writing more. */
  write(data: string | Uint8Array): boolean;
  /** Whether an open socket keeps the process alive. */
  hold(alive: boolean): void;
  close(): void;
}

export interface SocketEvents {
  data(chunk: Buffer): void;
  drain(): void;
  close(error?: Error): void;
}

interface BunSocket {
  write(data: Uint8Array): number;
  setNoDelay(on: boolean): void;
  ref(): void;
  unref(): void;
  terminate(): void;
}

declare const Bun: { connect(options: object): Promise<BunSocket> } | undefined;

const READ_BYTES = 1 << 16;

/** A TCP connection. Bun's own sockets are used on Bun, where loading `node:net` doubles start-up. */
export function connect(host: string, port: number, events: SocketEvents): Promise<Socket> {
  return typeof Bun === "undefined"
    ? connectNode(host, port, events)
    : connectBun(host, port, events);
}

async function connectNode(host: string, port: number, events: SocketEvents): Promise<Socket> {
  const net = process.getBuiltinModule("node:net");
  // Past Node's streams, and the 64 KB that they allocate for each read.
  const buffer = Buffer.allocUnsafe(READ_BYTES);
  function callback(count: number): boolean {
    events.data(Buffer.from(buffer.subarray(0, count)));
    return true;
  }
  const socket = net.connect({ host, port, noDelay: true, onread: { buffer, callback } });
  await new Promise((resolve, reject) => socket.once("connect", resolve).once("error", reject));
  socket.on("drain", events.drain).on("error", events.close);
  socket.on("end", events.close).on("close", () => events.close());
  return {
    write: (data) => socket.write(data),
    hold: (alive) => void (alive ? socket.ref() : socket.unref()),
    close: () => void socket.destroy(),
  };
}

async function connectBun(hostname: string, port: number, events: SocketEvents): Promise<Socket> {
  // Bun writes what the kernel takes and leaves the rest to us.
  const unsent: Uint8Array[] = [];
  function flush(socket: BunSocket): boolean {
    for (let data = unsent[0]; data; data = unsent[0]) {
      const taken = socket.write(data);
      if (taken < data.length) {
        unsent[0] = data.subarray(Math.max(0, taken));
        return false;
      }
      unsent.shift();
    }
    return true;
  }

  const socket = await (Bun as NonNullable<typeof Bun>).connect({
    hostname,
    port,
    socket: {
      data: (_: BunSocket, chunk: Buffer) => events.data(chunk),
      drain: (self: BunSocket) => flush(self) && events.drain(),
      close: () => events.close(),
      error: (_: BunSocket, error: Error) => events.close(error),
    },
  });
  socket.setNoDelay(true);
  return {
    write: (data) =>
      unsent.push(typeof data === "string" ? Buffer.from(data) : data) === 1 && flush(socket),
    hold: (alive) => (alive ? socket.ref() : socket.unref()),
    close: () => socket.terminate(),
  };
}
