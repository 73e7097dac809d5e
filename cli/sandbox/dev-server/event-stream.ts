import { crc32 } from "node:zlib";

const STRING_TYPE = 7;

/** One message of AWS's binary event stream: lengths, headers and payload, with two checksums. */
export function eventMessage(eventType: string, contentType: string, payload: Buffer): Buffer {
  const fields = {
    ":message-type": "event",
    ":event-type": eventType,
    ":content-type": contentType,
  };
  const headers = Buffer.concat(
    Object.entries(fields).flatMap(([name, value]) => [
      Buffer.of(name.length),
      Buffer.from(name),
      Buffer.of(STRING_TYPE, 0, value.length),
      Buffer.from(value),
    ]),
  );
  const message = Buffer.concat([Buffer.alloc(12), headers, payload, Buffer.alloc(4)]);
  message.writeUInt32BE(message.length, 0);
  message.writeUInt32BE(headers.length, 4);
  message.writeUInt32BE(crc32(message.subarray(0, 8)), 8);
  message.writeUInt32BE(crc32(message.subarray(0, -4)), message.length - 4);
  return message;
}
