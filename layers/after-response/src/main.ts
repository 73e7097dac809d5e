// Jobs run in the function's own process. This extension tells it when, and holds off the freeze.
//
// They talk in lines over a socket. We say `run <token>`; the function runs what it has queued and
// answers `done <token>`, or `more <token>` if those jobs queued others. We say `now` where Lambda does
// not tell when a response has gone, and jobs then start as they are queued.
import { once } from "node:events";
import { rmSync } from "node:fs";
import { createServer, type Socket } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { runExtension } from "layerkit/extension";

/** Each connected process, and who awaits its answer to the latest `run`. */
const functions = new Map<Socket, { token: string; answer(word: string): void } | undefined>();
let runsAtOnce = false;
let current: string | undefined;
let runs = 0;

const server = createServer((socket) => {
  functions.set(socket, undefined);
  if (runsAtOnce) socket.write("now\n");
  createInterface(socket)
    .on("error", () => {})
    .on("line", (line) => {
      const [word = "", token] = line.split(" ");
      // An answer to an earlier run comes when jobs have outlasted their invocation.
      if (functions.get(socket)?.token === token) functions.get(socket)?.answer(word);
    });
  socket
    .on("error", () => {})
    .on("close", () => {
      functions.get(socket)?.answer("done");
      functions.delete(socket);
    });
});

async function runJobs(socket: Socket, requestId: string): Promise<void> {
  for (let word = "more"; word === "more" && current === requestId && functions.has(socket); ) {
    word = await new Promise<string>((answer) => {
      const token = String(++runs);
      functions.set(socket, { token, answer });
      socket.write(`run ${token}\n`);
    });
  }
}

// Before registering, since the function starts as soon as we have. /tmp outlasts a reset.
const path = join(tmpdir(), "after-response.sock");
rmSync(path, { force: true });
await once(server.listen(path), "listening");

await runExtension({
  onInit({ runtimeDone }) {
    runsAtOnce = !runtimeDone;
    for (const socket of runsAtOnce ? functions.keys() : []) socket.write("now\n");
  },
  onInvoke({ requestId }) {
    current = requestId;
  },
  onRuntimeDone: ({ requestId }) =>
    Promise.all([...functions.keys()].map((socket) => runJobs(socket, requestId))),
});
