declare const Bun: { serve(options: object): { port: number; unref(): void } } | undefined;

/** Serves POSTs on a free port, which it returns. Each is acknowledged once `onBody` has settled. */
export async function listenForBatches(onBody: (body: string) => Promise<void>): Promise<number> {
  // AWS does not say that Lambda reaches a listener on loopback. layerkit's sandbox does.
  const hostname = process.env.LAYERKIT_SANDBOX ? "127.0.0.1" : "0.0.0.0";

  // Bun's own server takes half the memory of its `node:http`.
  if (typeof Bun !== "undefined") {
    const fetch = async (request: Request): Promise<Response> => {
      await onBody(await request.text());
      return new Response();
    };
    const server = Bun.serve({ hostname, port: 0, idleTimeout: 0, fetch });
    server.unref();
    return server.port;
  }

  // An import would make Bun add 2.5 MB of bytecode for a module that it never loads.
  const { createServer } = process.getBuiltinModule("node:http");
  // Nothing may time out, since a freeze can come between any two bytes.
  const server = createServer(
    { requestTimeout: 0, headersTimeout: 0, keepAliveTimeout: 0 },
    (request, response) => {
      let body = "";
      request.setEncoding("utf8").on("data", (text) => (body += text));
      request.on("end", () => onBody(body).then(() => response.end()));
    },
  );
  await new Promise((listening, failed) =>
    server.once("error", failed).listen(0, hostname, () => listening(undefined)),
  );
  server.unref();
  return (server.address() as { port: number }).port;
}
