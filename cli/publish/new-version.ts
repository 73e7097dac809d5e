import type { Readable } from "node:stream";
import { PublishLayerVersionCommand } from "@aws-sdk/client-lambda";
import type { Artifact, BuildRecord } from "../artifact/record.ts";
import { errorCode, errorMessage, UserError } from "../errors.ts";
import { formatBytes } from "../format.ts";
import type { Region } from "./aws/account.ts";
import type { Attempt } from "./aws/calls.ts";
import { isSignatureLate, isUnclear, neverConnected } from "./aws/failures.ts";
import {
  clearPending,
  notePending,
  outcomeUnknown,
  type Pending,
  pendingFile,
  type Waiting,
  waitForVersion,
} from "./pending.ts";
import { bucketNeeded, needsBucket } from "./plan.ts";
import { TIMING } from "./timing.ts";
import { bodyWithObject, bodyWithZip, type RequestBody } from "./upload/request-body.ts";
import { sendStream } from "./upload/stream.ts";
import { toVersion, type Version } from "./versions.ts";

export interface NewVersion extends Waiting {
  artifact: Artifact;
  region: Region;
  /** The number of the newest version so far, or 0. */
  after: number;
  status(detail: string): void;
}

/** Measuring a body reads the whole zip, so all regions share the result. */
const bodies = new WeakMap<Artifact, Promise<RequestBody>>();

/** Makes one version of the zip, and never two. */
export async function publishVersion(request: NewVersion): Promise<Version> {
  const { artifact, region, reporter, status } = request;
  const { record } = artifact;
  if (!needsBucket(artifact)) {
    const body = bodies.get(artifact) ?? bodyWithZip(artifact);
    bodies.set(artifact, body);
    try {
      return await sendOnce(await body, request, Boolean(record.publish.bucket));
    } catch (error) {
      if (!isSignatureLate(error) && errorCode(error) !== "upload-too-slow") throw error;
      if (!record.publish.bucket) throw tooSlow(record, region);
      reporter.note(`The link to ${region.name} is slow, so the zip goes through the bucket.`);
    }
  }
  if (!record.publish.bucket) throw bucketNeeded(artifact);
  const { uploadToS3 } = await import("./upload/s3.ts");
  const object = await uploadToS3(artifact, region, status);
  return sendOnce(await bodyWithObject(record, object), request, false);
}

/** PublishLayerVersion is not idempotent. It is repeated only if Lambda cannot have acted on it. */
async function sendOnce(
  body: RequestBody,
  request: NewVersion,
  giveUpIfSlow: boolean,
): Promise<Version> {
  const { artifact, region, after, status } = request;
  const { record } = artifact;
  const file = pendingFile(request.dist, record, region.name);
  /** Set while Lambda may have a whole request. */
  let pending: Pending | undefined;

  function forgetPending(): void {
    pending = undefined;
    clearPending(file);
  }

  async function send(attempt: Attempt, moved: () => void): Promise<Version> {
    forgetPending();
    const started = performance.now();
    function beforeChunk(bytes: number): void {
      const [done, elapsed] = [bytes / body.bytes, performance.now() - started];
      if (giveUpIfSlow && elapsed > TIMING.uploadTrial && elapsed / done > TIMING.uploadLimit)
        throw tooSlow(record, region);
      moved();
      status(done < 1 ? `uploading ${Math.floor(done * 100)}%` : "");
      if (done < 1) return;
      pending = { codeSha256: record.codeSha256, after, sentAt: new Date().toISOString() };
      notePending(file, pending);
    }
    try {
      return await sendStream(body.chunks(), attempt, beforeChunk, (stream) =>
        region.lambda.send(commandWith(stream, body, record), attempt).then(toVersion),
      );
    } catch (error) {
      if (neverConnected(error)) forgetPending();
      throw error;
    }
  }

  const options = { silenceMs: TIMING.uploadSilence, mayRepeat: () => !pending };
  const version = await region
    .queueUpload(body.bytes, (moved) =>
      region.call("lambda:PublishLayerVersion", (attempt) => send(attempt, moved), options),
    )
    .catch(async (error) => {
      if (!pending || !isUnclear(error)) {
        forgetPending();
        throw error;
      }
      const found = await waitForVersion(record, region, pending, request).catch(() => undefined);
      if (found) return found;
      throw outcomeUnknown(record, region, pending, errorMessage(error).replace(/\.?$/, "."));
    });
  forgetPending();
  return verified(version, record);
}

/** The SDK signs and sends the request, with our body in place of its own. */
function commandWith(
  stream: Readable,
  { bytes, sha256 }: RequestBody,
  { publish }: BuildRecord,
): PublishLayerVersionCommand {
  const command = new PublishLayerVersionCommand({ LayerName: publish.name, Content: {} });
  command.middlewareStack.add(
    (next) => (args) => {
      const request = args.request as { body: unknown; headers: Record<string, string> };
      request.body = stream;
      request.headers["content-length"] = String(bytes);
      request.headers["x-amz-content-sha256"] = sha256;
      return next(args);
    },
    { step: "build", priority: "high" },
  );
  return command;
}

function tooSlow({ zippedBytes, publish }: BuildRecord, region: Region): UserError {
  return new UserError(
    "upload-too-slow",
    `${publish.name} (${formatBytes(zippedBytes)}) did not reach ${region.name} within the 5 minutes that Lambda allows a request.`,
    'Name an S3 bucket with --bucket or "publish.bucket". An upload through it may take any time.',
  );
}

function verified(version: Version, { codeSha256 }: BuildRecord): Version {
  if (version.codeSha256 === codeSha256) return version;
  throw new UserError(
    "hash-mismatch",
    `Lambda stored ${version.arn} with the hash ${version.codeSha256}, but the zip's is ${codeSha256}.`,
    "Do not use that version. Publish again to make a sound one.",
  );
}
