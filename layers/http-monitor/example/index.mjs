import { once } from "node:events";
import { createServer } from "node:http";

// Something to call that needs no network.
const server = createServer((_request, response) => response.end("pong"));
await once(server.listen(0, "127.0.0.1"), "listening");

export async function handler() {
  const response = await fetch(`http://127.0.0.1:${server.address().port}/ping?token=secret`);
  return response.text();
}
