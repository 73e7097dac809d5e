import { execa } from "execa";
import { reply, serve } from "./server.ts";

const ERROR_TYPE = "lambda-runtime-function-error-type";

/**
 * Runs a runtime against a scripted Runtime API, which knows nothing of the sandbox, and returns all
 * that it posted. An event is JSON text, or `{ body, headers }`. It ends when the runtime has nothing
 * left to answer, or exits.
 */
export async function recordRuntime([program, ...args], { task, handler = "index.handler", events = ["{}"], env }) {
  const posts = [];
  let sent = 0;
  let idle = false;
  const endIfDone = () => idle && posts.length >= events.length && setTimeout(killGroup, 30);
  // A shell runtime's curl would otherwise keep the output open.
  function killGroup() {
    try {
      process.kill(-running.pid, "SIGKILL");
    } catch {}
  }

  const { address } = await serve((request, body, response) => {
    const route = request.url.replace(/^\/2018-06-01\/runtime\/(invocation\/)?/, "");
    if (route !== "next") {
      const { headers, trailers } = request;
      posts.push({
        route,
        body,
        contentType: headers["content-type"],
        invocationId: headers["lambda-runtime-invocation-id"],
        errorType: headers[ERROR_TYPE],
        xrayCause: headers["lambda-runtime-function-xray-error-cause"],
        streamed: headers["lambda-runtime-function-response-mode"] === "streaming",
        trailer: trailers[ERROR_TYPE] && {
          type: trailers[ERROR_TYPE],
          body: Buffer.from(trailers["lambda-runtime-function-error-body"], "base64"),
        },
      });
      if (body.length > 6_291_556) reply(response, 413, { errorType: "RequestEntityTooLarge" });
      else reply(response, 202, { status: "OK" });
    } else if (sent < events.length) {
      const event = events[sent++];
      response.writeHead(200, {
        "Content-Type": "application/json",
        "Lambda-Runtime-Aws-Request-Id": `r${sent}`,
        "Lambda-Runtime-Invocation-Id": `attempt-${sent}`,
        "Lambda-Runtime-Deadline-Ms": Date.now() + 600_000,
        "Lambda-Runtime-Invoked-Function-Arn": "arn:aws:lambda:eu-west-1:123456789012:function:f",
        ...event.headers,
      });
      response.end(event.body ?? event);
    } else {
      idle = true;
    }
    endIfDone();
  });

  const running = execa(program, args, {
    cwd: task,
    extendEnv: false,
    reject: false,
    detached: true,
    env: {
      PATH: "/usr/bin:/bin",
      AWS_LAMBDA_RUNTIME_API: address,
      LAMBDA_TASK_ROOT: task,
      _HANDLER: handler,
      AWS_LAMBDA_FUNCTION_NAME: "f",
      AWS_LAMBDA_FUNCTION_VERSION: "$LATEST",
      AWS_LAMBDA_FUNCTION_MEMORY_SIZE: "128",
      AWS_LAMBDA_LOG_GROUP_NAME: "group",
      AWS_LAMBDA_LOG_STREAM_NAME: "stream",
      ...env,
    },
  });
  const limit = setTimeout(killGroup, 60_000);
  const { stdout, stderr, exitCode } = await running;
  clearTimeout(limit);
  return { posts, stdout, stderr, exited: exitCode !== undefined, exitCode };
}
