import { createHash } from "node:crypto";
import type { Readable } from "node:stream";
import {
  AbortMultipartUploadCommand,
  CompleteMultipartUploadCommand,
  CreateMultipartUploadCommand,
  HeadObjectCommand,
  PutObjectCommand,
  S3Client,
  UploadPartCommand,
} from "@aws-sdk/client-s3";
import pLimit from "p-limit";
import type { Artifact } from "../../artifact/record.ts";
import { MB } from "../../lambda/limits.ts";
import type { Region } from "../aws/account.ts";
import type { Attempt } from "../aws/calls.ts";
import { ignoreStatus, statusOf } from "../aws/failures.ts";
import { TIMING } from "../timing.ts";
import { sendStream } from "./stream.ts";
import { CHUNK_BYTES, readChunks, readVerified } from "./zip-file.ts";

// Not @aws-sdk/lib-storage: it relies on the SDK's retries, and writes each part in one piece.

/** 7.5 MB. A broken connection costs one part, and not the whole upload. */
const PART_BYTES = 160 * CHUNK_BYTES;
const MULTIPART_FROM = 16 * MB;
const PARTS_AT_ONCE = 4;

interface Part {
  start: number;
  ContentLength: number;
  ChecksumSHA256: string;
}

interface Upload {
  s3: S3Client;
  region: Region;
  object: { Bucket: string; Key: string; ExpectedBucketOwner?: string };
  sendPart<T>(part: Part, send: (Body: Readable, attempt: Attempt) => Promise<T>): Promise<T>;
}

/** Puts the zip in the region's bucket under its own hash, unless it is there already. */
export async function uploadToS3(
  artifact: Artifact,
  region: Region,
  status: (detail: string) => void,
): Promise<{ S3Bucket: string; S3Key: string }> {
  const { codeSha256, zippedBytes } = artifact.record;
  const upload = startUpload(artifact, region, status);
  const { s3, object } = upload;
  const parts = await splitIntoParts(artifact);
  const isStored = await holds(upload, [codeSha256, checksumOfParts(parts)]);
  if (!isStored && !(zippedBytes >= MULTIPART_FROM && (await uploadInParts(upload, parts)))) {
    const whole = { ContentLength: zippedBytes, ChecksumSHA256: codeSha256 };
    await upload.sendPart({ start: 0, ...whole }, (Body, attempt) =>
      s3.send(new PutObjectCommand({ ...object, ...whole, Body }), attempt),
    );
  }
  status("");
  return { S3Bucket: object.Bucket, S3Key: object.Key };
}

function startUpload(
  { zip, record }: Artifact,
  region: Region,
  status: (detail: string) => void,
): Upload {
  const sentOfPart = new Map<number, number>();
  function showProgress(start: number, bytes: number): void {
    const sent = [...sentOfPart.set(start, bytes).values()].reduce((sum, each) => sum + each);
    status(`uploading ${Math.min(100, Math.floor((sent / record.zippedBytes) * 100))}%`);
  }

  return {
    region,
    s3: new S3Client({
      ...region.clientSettings,
      credentials: region.lambda.config.credentials,
      // An emulator's host has no subdomain for each bucket.
      forcePathStyle: Boolean(process.env.AWS_ENDPOINT_URL_S3 ?? process.env.AWS_ENDPOINT_URL),
    }),
    object: {
      Bucket: (record.publish.bucket ?? "").replaceAll("{region}", region.name),
      Key: `layerkit/${Buffer.from(record.codeSha256, "base64").toString("hex")}.zip`,
      ExpectedBucketOwner: record.publish.bucketOwner,
    },
    sendPart: ({ start, ContentLength }, send) =>
      region.queueUpload(ContentLength, (moved) => {
        const onChunk = (bytes: number): void => {
          moved();
          showProgress(start, bytes);
        };
        const sendOnce = (attempt: Attempt) =>
          sendStream(readChunks(zip, start, start + ContentLength), attempt, onChunk, (body) =>
            send(body, attempt),
          );
        return region.call("s3:PutObject", sendOnce, { silenceMs: TIMING.uploadSilence });
      }),
  };
}

async function splitIntoParts(artifact: Artifact): Promise<Part[]> {
  const hashes = [];
  let bytes = 0;
  for await (const chunk of readVerified(artifact)) {
    if (bytes % PART_BYTES === 0) hashes.push(createHash("sha256"));
    hashes.at(-1)?.update(chunk);
    bytes += chunk.length;
  }
  return hashes.map((hash, index) => ({
    start: index * PART_BYTES,
    ContentLength: Math.min(PART_BYTES, bytes - index * PART_BYTES),
    ChecksumSHA256: hash.digest("base64"),
  }));
}

/** What S3 reports for an object that was uploaded in parts: a hash of the parts' hashes. */
function checksumOfParts(parts: readonly Part[]): string {
  const digests = parts.map(({ ChecksumSHA256 }) => Buffer.from(ChecksumSHA256, "base64"));
  return createHash("sha256").update(Buffer.concat(digests)).digest("base64");
}

async function holds({ s3, region, object }: Upload, checksums: string[]): Promise<boolean> {
  const head = new HeadObjectCommand({ ...object, ChecksumMode: "ENABLED" });
  // Without s3:ListBucket, a missing key gives 403.
  const stored = await ignoreStatus(
    [403, 404],
    region.call("s3:GetObject", (attempt) => s3.send(head, attempt)),
  );
  return checksums.includes(stored?.ChecksumSHA256?.replace(/-\d+$/, "") ?? "");
}

/** False if parts are refused where one piece may not be: with KMS, they need more permissions. */
async function uploadInParts(upload: Upload, parts: readonly Part[]): Promise<boolean> {
  const { s3, region, object } = upload;
  let UploadId: string | undefined;
  try {
    const create = new CreateMultipartUploadCommand({ ...object, ChecksumAlgorithm: "SHA256" });
    ({ UploadId } = await region.call("s3:PutObject", (attempt) => s3.send(create, attempt)));
    const MultipartUpload = { Parts: await sendParts(upload, parts, UploadId) };
    const complete = new CompleteMultipartUploadCommand({ ...object, UploadId, MultipartUpload });
    await region.call("s3:PutObject", (attempt) => s3.send(complete, attempt), {
      silenceMs: TIMING.uploadSilence,
    });
    return true;
  } catch (error) {
    if (UploadId) {
      // After a lost reply, the retry fails although the object is complete.
      if (await holds(upload, [checksumOfParts(parts)]).catch(() => false)) return true;
      // Parts that are left behind are billed.
      const abort = new AbortMultipartUploadCommand({ ...object, UploadId });
      await region
        .call("s3:AbortMultipartUpload", (attempt) => s3.send(abort, attempt))
        .catch(() => {});
    }
    if ([403, 404, 405, 501].includes(statusOf(error) ?? 0)) return false;
    throw error;
  }
}

async function sendParts(
  { s3, object, sendPart }: Upload,
  parts: readonly Part[],
  UploadId: string | undefined,
): Promise<{ PartNumber: number; ETag?: string; ChecksumSHA256: string }[]> {
  let failure: unknown;
  // After a failure no part starts, and those under way end before the upload is aborted.
  const sent = await pLimit(PARTS_AT_ONCE).map(parts, async (part, index) => {
    const { ContentLength, ChecksumSHA256 } = part;
    const input = { ...object, UploadId, PartNumber: index + 1, ContentLength, ChecksumSHA256 };
    try {
      if (failure) return [];
      const { ETag } = await sendPart(part, (Body, attempt) =>
        s3.send(new UploadPartCommand({ ...input, Body }), attempt),
      );
      return [{ PartNumber: input.PartNumber, ETag, ChecksumSHA256 }];
    } catch (error) {
      failure ??= error;
      return [];
    }
  });
  if (failure) throw failure;
  return sent.flat();
}
