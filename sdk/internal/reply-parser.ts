export interface Reply {
  status: number;
  /** Names are in lower case. */
  headers: Record<string, string | undefined>;
  body: Buffer;
}

export interface ReplyParser {
  /** Takes the next bytes, and returns the reply once it is whole. */
  push(chunk: Buffer): Reply | undefined;
  /** The connection has closed, which completes a reply that gave no length. */
  end(): Reply | undefined;
}

const NOTHING: Buffer = Buffer.alloc(0);

/** Parses one HTTP/1.1 response as it arrives, however it is cut into packets. */
export function replyParser(): ReplyParser {
  let pending = NOTHING;
  let closed = false;
  const body: Buffer[] = [];

  function* until(delimiter: string): Generator<undefined, string> {
    let at = pending.indexOf(delimiter);
    for (; at < 0; at = pending.indexOf(delimiter)) yield;
    const text = pending.toString("utf8", 0, at);
    pending = pending.subarray(at + delimiter.length);
    return text;
  }

  function* take(count: number): Generator<undefined, void> {
    for (let left = count; ; yield) {
      const part = pending.subarray(0, left);
      pending = pending.subarray(part.length);
      body.push(part);
      left -= part.length;
      if (left === 0 || (closed && count === Infinity)) return;
    }
  }

  function* parse(): Generator<undefined, Reply> {
    const [statusLine = "", ...lines] = (yield* until("\r\n\r\n")).split("\r\n");
    const status = Number(statusLine.slice(9, 12));
    if (status < 200) return yield* parse();
    const headers: Reply["headers"] = {};
    for (const line of lines) {
      const colon = line.indexOf(":");
      headers[line.slice(0, colon).toLowerCase()] = line.slice(colon + 1).trim();
    }
    if (headers["transfer-encoding"]?.toLowerCase() === "chunked") {
      for (let size = 1; size > 0; ) {
        size = Number.parseInt(yield* until("\r\n"), 16);
        if (size > 0) yield* take(size);
        // After the last chunk come trailers, if any, and an empty line.
        while ((yield* until("\r\n")) !== "");
      }
    } else if (status !== 204) {
      yield* take(Number(headers["content-length"] ?? Infinity));
    }
    return { status, headers, body: body.length === 1 ? (body[0] as Buffer) : Buffer.concat(body) };
  }

  const parser = parse();
  return {
    push(chunk) {
      pending = pending.length === 0 ? chunk : Buffer.concat([pending, chunk]);
      return parser.next().value;
    },
    end() {
      closed = true;
      return parser.next().value;
    },
  };
}
