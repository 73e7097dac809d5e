import { createHash } from "node:crypto";
import type { Artifact, BuildRecord } from "../../artifact/record.ts";
import { metadataOf } from "../versions.ts";
import { readVerified } from "./zip-file.ts";

/**
 * The JSON of a PublishLayerVersion request. The SDK would build it in memory for each region, at
 * four times the zip's size, and write it in one piece.
 */
export interface RequestBody {
  bytes: number;
  /** In hex, for the signature. */
  sha256: string;
  chunks(): AsyncIterable<Buffer> | Iterable<Buffer>;
}

export function bodyWithZip(artifact: Artifact): Promise<RequestBody> {
  const json = JSON.stringify({ ...metadataOf(artifact.record), Content: { ZipFile: "" } });
  const end = '"}}';
  return measured(async function* () {
    yield Buffer.from(json.slice(0, -end.length));
    for await (const chunk of readVerified(artifact)) yield Buffer.from(chunk.toString("base64"));
    yield Buffer.from(end);
  });
}

export function bodyWithObject(
  record: BuildRecord,
  Content: { S3Bucket: string; S3Key: string },
): Promise<RequestBody> {
  return measured(() => [Buffer.from(JSON.stringify({ ...metadataOf(record), Content }))]);
}

async function measured(chunks: RequestBody["chunks"]): Promise<RequestBody> {
  const hash = createHash("sha256");
  let bytes = 0;
  for await (const chunk of chunks()) {
    hash.update(chunk);
    bytes += chunk.length;
  }
  return { bytes, sha256: hash.digest("hex"), chunks };
}
