import { Readable } from "node:stream";
import { HeadObjectCommand, PutObjectCommand, S3Client } from "@aws-sdk/client-s3";
import type { BuildRecord } from "../artifact/record.ts";
import { clientSettings, type Region } from "./aws.ts";
import { ignoreStatus } from "./failures.ts";

const CHUNK_BYTES = 1 << 20;

/** Puts the zip in the region's bucket under its own hash, unless it is there already. */
export async function uploadToS3(
  zip: Buffer,
  { codeSha256, publish }: BuildRecord,
  { name, lambda, call }: Region,
  status: (detail: string) => void,
): Promise<{ S3Bucket: string; S3Key: string }> {
  const Bucket = (publish.bucket ?? "").replaceAll("{region}", name);
  const Key = `layerkit/${Buffer.from(codeSha256, "base64").toString("hex")}.zip`;
  const s3 = new S3Client({
    ...clientSettings(name, lambda.config.profile),
    credentials: lambda.config.credentials,
    // An emulator's host has no subdomain for each bucket.
    forcePathStyle: Boolean(process.env.AWS_ENDPOINT_URL_S3 ?? process.env.AWS_ENDPOINT_URL),
  });

  function* chunks(): Generator<Buffer> {
    for (let at = 0; at < zip.length; at += CHUNK_BYTES) {
      status(`uploading ${Math.floor((at / zip.length) * 100)}%`);
      yield zip.subarray(at, at + CHUNK_BYTES);
    }
    status("");
  }

  // Without s3:ListBucket, a missing key gives 403.
  const head = new HeadObjectCommand({ Bucket, Key, ChecksumMode: "ENABLED" });
  const stored = await ignoreStatus(
    [403, 404],
    call("s3:GetObject", () => s3.send(head)),
  );
  if (stored?.ChecksumSHA256 !== codeSha256) {
    const object = { Bucket, Key, ContentLength: zip.length, ChecksumSHA256: codeSha256 };
    await call("s3:PutObject", () =>
      s3.send(
        new PutObjectCommand({ ...object, Body: Readable.from(chunks(), { objectMode: false }) }),
      ),
    );
  }
  return { S3Bucket: Bucket, S3Key: Key };
}
