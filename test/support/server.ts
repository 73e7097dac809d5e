import { once } from "node:events";
import { createServer } from "node:http";
import { createServer as createTlsServer } from "node:https";
import { buffer } from "node:stream/consumers";
import { onTestFinished } from "vitest";

/** An HTTP server on loopback, for the length of the current test. `handle` gets the whole body. */
export async function serve(handle, tls) {
  const server = (tls ? createTlsServer : createServer)({ requestTimeout: 0, ...tls }, (request, response) => {
    buffer(request).then(
      (body) => handle(request, body, response),
      () => response.destroy(),
    );
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    server.closeAllConnections();
    server.close();
  });
  const address = `127.0.0.1:${server.address().port}`;
  return { server, address, url: `${tls ? "https" : "http"}://${address}` };
}

export function reply(response, status, json, headers = {}) {
  response.writeHead(status, { "content-type": "application/json", ...headers });
  response.end(json === undefined ? undefined : JSON.stringify(json));
}
