import { accepted, type Client, type Upload } from "../internal/client.ts";
import type { Reply } from "../internal/reply-parser.ts";
import { errorBody, xrayCause } from "./errors.ts";

const BASE = "/2018-06-01/runtime";
const ERROR_TYPE = "Lambda-Runtime-Function-Error-Type";
const ERROR_BODY = "Lambda-Runtime-Function-Error-Body";
const JSON_TYPE = "application/json";

/** What was thrown. It is wrapped, since `undefined` can be thrown too. */
export type Failure = { error: unknown };

/** One event from Lambda, and the ways to answer it. Only the first answer is sent. */
export interface Invocation {
  headers: Reply["headers"];
  payload: Buffer;
  respond(json: string): Promise<void>;
  /** Streams from here on. The first call sends `contentType`. */
  write(data: Uint8Array, contentType: string): Promise<void>;
  /** Ends the stream, which may be empty, or may have failed part of the way. */
  end(contentType: string, failure?: Failure): Promise<void>;
  /** Reports an error in whichever way is still open: the error route, or the stream's trailers. */
  fail(error: unknown): Promise<void>;
}

export async function nextInvocation(
  client: Client,
  warn: (message: string) => void,
): Promise<Invocation> {
  const { headers, payload } = accepted(
    await client.request("GET", `${BASE}/invocation/next`),
    "the next event",
  );
  const route = `${BASE}/invocation/${encodeURIComponent(headers["lambda-runtime-aws-request-id"] ?? "")}`;
  const id = { "Lambda-Runtime-Invocation-Id": headers["lambda-runtime-invocation-id"] };
  let stream: Promise<Upload> | undefined;
  let answer: Promise<void> | undefined;

  function answerOnce(send: () => Promise<Reply>): Promise<void> {
    answer ??= send().then((reply) => {
      // After a 500 the environment is beyond use. Other refusals, such as "too large" or "too
      // late", end this invocation only, and Lambda has told the caller.
      if (reply.status >= 500) accepted(reply, "the response");
      if (reply.status >= 300)
        warn(`Lambda refused the response: ${reply.payload.toString().trim()}`);
    });
    return answer;
  }

  function open(contentType: string): Promise<Upload> {
    stream ??= client.upload(`${route}/response`, {
      ...id,
      "Lambda-Runtime-Function-Response-Mode": "streaming",
      "Content-Type": contentType,
      Trailer: `${ERROR_TYPE}, ${ERROR_BODY}`,
    });
    return stream;
  }

  function end(contentType: string, failure?: Failure): Promise<void> {
    const error = failure && errorBody(failure.error);
    const trailers = error && {
      [ERROR_TYPE]: error.errorType,
      [ERROR_BODY]: Buffer.from(JSON.stringify(error)).toString("base64"),
    };
    return answerOnce(async () => (await open(contentType)).end(trailers ?? {})).catch((problem) =>
      // Lambda hangs up on a stream that is too long.
      warn(`The response stream broke off: ${errorBody(problem).errorMessage}`),
    );
  }

  return {
    headers,
    payload,
    end,
    respond: (json) =>
      answerOnce(() =>
        client.request("POST", `${route}/response`, { ...id, "Content-Type": JSON_TYPE }, json),
      ),
    async write(data, contentType) {
      const upload = await open(contentType);
      if (!answer) await upload.write(data);
    },
    fail(thrown) {
      if (stream) return end("", { error: thrown });
      const error = errorBody(thrown);
      const described = {
        ...id,
        "Content-Type": JSON_TYPE,
        [ERROR_TYPE]: error.errorType,
        "Lambda-Runtime-Function-XRay-Error-Cause": xrayCause(error),
      };
      return answerOnce(() =>
        client.request("POST", `${route}/error`, described, JSON.stringify(error)),
      );
    },
  };
}

export async function reportInitError(client: Client, thrown: unknown): Promise<void> {
  const error = errorBody(thrown);
  const headers = { "Content-Type": JSON_TYPE, [ERROR_TYPE]: error.errorType };
  await client.request("POST", `${BASE}/init/error`, headers, JSON.stringify(error));
}
