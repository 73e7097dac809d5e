export interface Reply {
  status: number;
  /** Names are in lower case. */
  headers: Record<string, string | undefined>;
  /** Not `body`: Bun's "aot" goes by names, and would keep 7 MB of stream APIs for that one. */
  payload: Buffer;
}

export interface ReplyParser {
  /** Takes the next bytes, and returns the reply once it is whole. */
  push(chunk: Buffer): Reply | undefined;
  /** The connection has closed, which completes a reply that gave no length. */
  end(): Reply | undefined;
}

const NOTHING: Buffer = Buffer.alloc(0);
const END_OF_HEAD = "\r\n\r\n";

/** What has arrived and is not parsed yet. */
interface Input {
  pending: Buffer;
  closed: boolean;
  parts: Buffer[];
}

/** Parses one HTTP/1.1 response as it arrives, however it is cut into packets. */
export function replyParser(): ReplyParser {
  const input: Input = { pending: NOTHING, closed: false, parts: [] };
  let parser: Generator<undefined, Reply> | undefined;
  return {
    push(chunk) {
      const whole = parser ? undefined : wholeReply(chunk);
      if (whole) return whole;
      input.pending = input.pending.length === 0 ? chunk : Buffer.concat([input.pending, chunk]);
      parser ??= parse(input);
      return parser.next().value;
    },
    end() {
      input.closed = true;
      return parser?.next().value;
    },
  };
}

/** Most replies are one packet. Skipping the generators saves a tenth of the loop's time on Node. */
function wholeReply(packet: Buffer): Reply | undefined {
  const at = packet.indexOf(END_OF_HEAD);
  if (at < 0) return undefined;
  const { status, headers } = parseHead(packet.toString("utf8", 0, at));
  const payload = packet.subarray(at + END_OF_HEAD.length);
  const complete =
    !headers["transfer-encoding"] && Number(headers["content-length"]) === payload.length;
  return complete && status >= 200 ? { status, headers, payload } : undefined;
}

function parseHead(head: string): Omit<Reply, "payload"> {
  const lines = head.split("\r\n");
  const headers: Reply["headers"] = {};
  for (let index = 1; index < lines.length; index++) {
    const line = lines[index] as string;
    const colon = line.indexOf(":");
    headers[line.slice(0, colon).toLowerCase()] = line.slice(colon + 1).trim();
  }
  return { status: Number(head.slice(9, 12)), headers };
}

// These stay at the top level. A generator function that is made anew for each reply gets its own
// prototype each time, which measured 10 MB more memory over 1,000 invocations.

function* parse(input: Input): Generator<undefined, Reply> {
  const { status, headers } = parseHead(yield* until(input, END_OF_HEAD));
  if (status < 200) return yield* parse(input);
  if (headers["transfer-encoding"]?.toLowerCase() === "chunked") {
    for (let size = 1; size > 0; ) {
      size = Number.parseInt(yield* until(input, "\r\n"), 16);
      if (size > 0) yield* take(input, size);
      // After the last chunk come trailers, if any, and an empty line.
      while ((yield* until(input, "\r\n")) !== "");
    }
  } else if (status !== 204) {
    yield* take(input, Number(headers["content-length"] ?? Infinity));
  }
  const { parts } = input;
  const payload = parts.length === 1 ? (parts[0] as Buffer) : Buffer.concat(parts);
  return { status, headers, payload };
}

function* until(input: Input, delimiter: string): Generator<undefined, string> {
  let at = input.pending.indexOf(delimiter);
  for (; at < 0; at = input.pending.indexOf(delimiter)) yield;
  const text = input.pending.toString("utf8", 0, at);
  input.pending = input.pending.subarray(at + delimiter.length);
  return text;
}

function* take(input: Input, count: number): Generator<undefined, void> {
  for (let left = count; ; yield) {
    const part = input.pending.subarray(0, left);
    input.pending = input.pending.subarray(part.length);
    input.parts.push(part);
    left -= part.length;
    if (left === 0 || (input.closed && count === Infinity)) return;
  }
}
