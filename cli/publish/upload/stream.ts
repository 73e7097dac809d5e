import { Readable } from "node:stream";
import type { Attempt } from "../aws/calls.ts";

/**
 * Runs `send` with a stream of `chunks`. The stream is read only as fast as the network takes it, so
 * `beforeChunk` follows real progress. If it throws, the request is cut off and never completes.
 */
export async function sendStream<T>(
  chunks: AsyncIterable<Buffer> | Iterable<Buffer>,
  attempt: Attempt,
  beforeChunk: (bytesWithChunk: number) => void,
  send: (body: Readable) => Promise<T>,
): Promise<T> {
  let ended = false;
  async function* counted(): AsyncIterable<Buffer> {
    let bytes = 0;
    for await (const chunk of chunks) {
      if (ended) return;
      bytes += chunk.length;
      beforeChunk(bytes);
      attempt.progress();
      yield chunk;
    }
  }
  const body = Readable.from(counted(), { objectMode: false });
  try {
    // The SDK does not notice when a body fails.
    return await new Promise<T>((resolve, reject) => {
      body.on("error", reject);
      send(body).then(resolve, reject);
    });
  } finally {
    ended = true;
    body.destroy();
  }
}
