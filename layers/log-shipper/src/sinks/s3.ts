import { gzipSync } from "node:zlib";
import { oneOf, required, text } from "../variables.ts";
import { awsService } from "./aws.ts";
import { deliver, type Sink } from "./sink.ts";

export function s3(): Sink | undefined {
  if (!text("LOG_SHIPPER_S3_BUCKET")) return undefined;
  const bucket = required(
    "LOG_SHIPPER_S3_BUCKET",
    /^[a-z\d][a-z\d.-]{1,61}[a-z\d]$/,
    "a bucket's name",
  );
  const gzip = oneOf(["LOG_SHIPPER_S3_GZIP"], ["false", "true"]) === "true";
  const { signer, override, host } = awsService("s3");
  // S3's certificate does not cover a subdomain with dots in it.
  const base =
    override || bucket.includes(".")
      ? `${override ?? `https://${host}`}/${bucket}`
      : `https://${bucket}.${host}`;
  const environmentId = crypto.randomUUID();

  return {
    name: "S3",
    limits: { lines: 100_000, bytes: 8 << 20 },
    encode: (entry) => JSON.stringify(entry),
    async send({ id, time, lines }, signal) {
      // The same key on every attempt, so that a repeat replaces rather than doubles.
      const day = time.toISOString().slice(0, 10);
      const key = `${day}-${environmentId}/${process.env.AWS_LAMBDA_FUNCTION_NAME ?? "function"}-${time.getTime()}-${id}.log${gzip ? ".gz" : ""}`;
      const body = `${lines.join("\n")}\n`;
      const headers = { "content-type": gzip ? "application/gzip" : "application/x-ndjson" };
      const request = await signer.sign(`${base}/${key}`, {
        method: "PUT",
        headers,
        body: gzip ? gzipSync(body) : body,
      });
      await deliver(request, signal, () => false);
      return {};
    },
  };
}
