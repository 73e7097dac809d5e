import { required, text } from "../variables.ts";
import { awsService } from "./aws.ts";
import { deliver, type Sink } from "./sink.ts";

const HEADERS = {
  "content-type": "application/x-amz-json-1.1",
  "x-amz-target": "Firehose_20150804.PutRecordBatch",
};

export function firehose(): Sink | undefined {
  if (!text("LOG_SHIPPER_FIREHOSE_STREAM")) return undefined;
  const DeliveryStreamName = required(
    "LOG_SHIPPER_FIREHOSE_STREAM",
    /^[\w.-]{1,64}$/,
    "a stream's name",
  );
  const { signer, override, host } = awsService("firehose");

  return {
    name: "Firehose",
    // A call may be 4 MiB, and base64 adds a third. A record may be 1,024,000 bytes with its newline.
    limits: { lines: 500, bytes: 3_000_000, lineBytes: 1_023_999 },
    encode: (entry) => JSON.stringify(entry),
    async send({ lines }, signal) {
      const Records = lines.map((line) => ({ Data: Buffer.from(`${line}\n`).toString("base64") }));
      const body = JSON.stringify({ DeliveryStreamName, Records });
      const request = await signer.sign(`${override ?? `https://${host}`}/`, {
        method: "POST",
        headers: HEADERS,
        body,
      });
      const isFinal = (status: number, reply: string): boolean =>
        status === 400 && /InvalidArgument|Validation/.test(reply);
      const { RequestResponses = [] } = await deliver<{
        RequestResponses: { ErrorCode?: string }[];
      }>(request, signal, isFinal);
      return { again: lines.filter((_line, index) => RequestResponses[index]?.ErrorCode) };
    },
  };
}
