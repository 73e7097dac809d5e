import fc from "fast-check";
import { expect, test } from "vitest";
import { replyParser } from "../../sdk/internal/reply-parser.ts";

const BODY = "é\r\n\r\n0\r\n";

test.each([
  ["a length", `HTTP/1.1 200 OK\r\nA-B: c:d\r\nContent-Length: 9\r\n\r\n${BODY}`],
  [
    "chunks",
    "HTTP/1.1 200 OK\r\nA-B: c:d\r\nTransfer-Encoding: chunked\r\n\r\n4;x=y\r\né\r\n\r\n5\r\n\r\n0\r\n\r\n0\r\nT: v\r\n\r\n",
  ],
  [
    "an interim reply first",
    `HTTP/1.1 100 Continue\r\nContent-Length: 0\r\n\r\nHTTP/1.1 200 OK\r\nA-B: c:d\r\nContent-Length: 9\r\n\r\n${BODY}`,
  ],
  ["no length", `HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 200 OK\r\nA-B: c:d\r\n\r\n${BODY}`],
])("a reply with %s is the same however it is cut", (_name, text) => {
  const bytes = Buffer.from(text);
  const parses = fc.property(fc.uniqueArray(fc.integer({ min: 1, max: bytes.length - 1 })), (cuts) => {
    const parser = replyParser();
    const ends = [...cuts.toSorted((a, b) => a - b), bytes.length];
    const results = ends.map((end, index) => parser.push(bytes.subarray(ends[index - 1], end)));
    const reply = results.pop() ?? parser.end();
    expect(results.filter(Boolean)).toEqual([]);
    expect([reply.status, reply.headers["a-b"], reply.payload.toString()]).toEqual([200, "c:d", BODY]);
  });
  fc.assert(parses, { seed: 1, numRuns: 200, examples: [[[]], [[bytes.indexOf("\r\n\r\n") + 4]]] });
});

test("a reply that is cut short is no reply", () => {
  const parser = replyParser();
  parser.push(Buffer.from("HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nabc"));
  expect(parser.end()).toBeUndefined();
});
