import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:net";
import { peakMegabytesOf } from "./measure.js";

const INVOCATIONS = 1000;

const answer = (status, headers, body) =>
  Buffer.from(
    `HTTP/1.1 ${status} OK\r\n${headers}Content-Type: application/json\r\nContent-Length: ${body.length}\r\n\r\n${body}`,
  );
const FAR = Date.now() + 86_400_000;
const ACCEPTED = answer(202, "", '{"status":"OK"}');
const REGISTERED = answer(200, "Lambda-Extension-Identifier: id\r\n", '{"functionName":"f"}');
const INVOKE = answer(
  200,
  "",
  JSON.stringify({ eventType: "INVOKE", requestId: "r", deadlineMs: FAR }),
);
const EVENT = answer(
  200,
  `Lambda-Runtime-Aws-Request-Id: r\r\nLambda-Runtime-Deadline-Ms: ${FAR}\r\nLambda-Runtime-Invoked-Function-Arn: arn\r\nLambda-Runtime-Trace-Id: Root=1\r\n`,
  '{"name":"world"}',
);

/** What a runtime must answer to that event. */
const REPLY = '{"hello":"world"}';

const VARIABLES = {
  _HANDLER: "index.handler",
  AWS_LAMBDA_FUNCTION_NAME: "f",
  AWS_LAMBDA_FUNCTION_VERSION: "1",
  AWS_LAMBDA_FUNCTION_MEMORY_SIZE: "128",
  AWS_LAMBDA_LOG_GROUP_NAME: "g",
  AWS_LAMBDA_LOG_STREAM_NAME: "s",
};

/**
 * Drives a runtime or an extension through 1,000 invocations. It answers on a bare socket, since
 * whatever it cost itself would be added to both sides and pull their ratio toward 1.
 */
export async function drive([program, ...args], task) {
  let [polls, startedAt, firstAt] = [0, 0, 0];
  let replies = 0;
  let isExtension = false;
  let finish;
  const finished = new Promise((resolve) => (finish = resolve));

  function serve(request, socket) {
    const head = request.slice(0, 80);
    if (head.includes("/register")) return socket.write(REGISTERED);
    if (head.startsWith("POST")) {
      firstAt ||= performance.now();
      if (head.includes("/response") && request.endsWith(REPLY)) replies++;
      return socket.write(ACCEPTED);
    }
    isExtension = head.includes("/extension/");
    if (isExtension) firstAt ||= performance.now();
    return polls++ < INVOCATIONS
      ? socket.write(isExtension ? INVOKE : EVENT)
      : finish(performance.now());
  }

  const server = createServer({ noDelay: true }, (socket) => {
    let text = "";
    socket
      .setEncoding("latin1")
      .on("error", () => {})
      .on("data", (chunk) => {
        text += chunk;
        const end = text.indexOf("\r\n\r\n");
        if (
          end < 0 ||
          text.length < end + 4 + Number(/content-length: *(\d+)/i.exec(text)?.[1] ?? 0)
        )
          return;
        serve(text, socket);
        text = "";
      });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");

  const env = {
    ...VARIABLES,
    LAMBDA_TASK_ROOT: task,
    AWS_LAMBDA_RUNTIME_API: `127.0.0.1:${server.address().port}`,
  };
  startedAt = performance.now();
  const child = spawn(program, args, { cwd: task, env, stdio: ["ignore", "ignore", "inherit"] });
  const exited = once(child, "exit");
  const endedAt = await Promise.race([
    finished,
    exited.then(() => Promise.reject(new Error(`${program} exited`))),
  ]);
  const memory = peakMegabytesOf(child.pid);
  child.kill("SIGKILL");
  await exited;
  server.close();
  if (!isExtension) assert.equal(replies, INVOCATIONS, `${program} gave wrong replies`);
  return { start: firstAt - startedAt, each: (endedAt - firstAt) / INVOCATIONS, memory };
}
