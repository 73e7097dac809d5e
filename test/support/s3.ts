import { createHash } from "node:crypto";

const sha256 = (bytes) => createHash("sha256").update(bytes).digest();

export const s3Refusal = (status, code) => ({
  status,
  body: `<Error><Code>${code}</Code><Message>${code}</Message></Error>`,
});

/** As much of S3 as an upload needs. It holds every body to its checksum, and the bucket to its owner. */
export function fakeS3() {
  const s3 = { owner: "123456789012", objects: new Map(), uploads: new Map(), route };
  let lastId = 0;

  const operations = {
    HeadObject({ path }) {
      const object = s3.objects.get(path);
      return object ? { status: 200, headers: { "x-amz-checksum-sha256": object.checksum } } : { status: 404 };
    },
    PutObject({ path, body }) {
      s3.objects.set(path, { body, checksum: sha256(body).toString("base64") });
      return { status: 200 };
    },
    CreateMultipartUpload() {
      s3.uploads.set(String(++lastId), []);
      return { status: 200, body: `<Result><UploadId>${lastId}</UploadId></Result>` };
    },
    UploadPart({ parts, query, body }) {
      parts[query.get("partNumber") - 1] = body;
      return { status: 200, headers: { etag: `"${query.get("partNumber")}"` } };
    },
    CompleteMultipartUpload({ path, parts, query }) {
      if (parts.slice(0, -1).some(({ length }) => length < 5 * 2 ** 20)) return s3Refusal(400, "EntityTooSmall");
      const checksum = `${sha256(Buffer.concat(parts.map(sha256))).toString("base64")}-${parts.length}`;
      s3.objects.set(path, { body: Buffer.concat(parts), checksum });
      s3.uploads.delete(query.get("uploadId"));
      return { status: 200, body: "<CompleteMultipartUploadResult></CompleteMultipartUploadResult>" };
    },
    AbortMultipartUpload({ query }) {
      s3.uploads.delete(query.get("uploadId"));
      return { status: 204 };
    },
  };

  /** The operation's name, and a function that performs it. */
  function route({ method, url, headers }, body) {
    const { pathname: path, searchParams: query } = new URL(url, "http://s3");
    const operation = query.has("uploadId")
      ? { PUT: "UploadPart", POST: "CompleteMultipartUpload", DELETE: "AbortMultipartUpload" }[method]
      : { HEAD: "HeadObject", PUT: "PutObject", POST: "CreateMultipartUpload" }[method];
    function perform() {
      const parts = s3.uploads.get(query.get("uploadId"));
      if ((headers["x-amz-expected-bucket-owner"] ?? s3.owner) !== s3.owner) return s3Refusal(403, "AccessDenied");
      if (query.has("uploadId") && !parts) return s3Refusal(404, "NoSuchUpload");
      if (method === "PUT" && headers["x-amz-checksum-sha256"] !== sha256(body).toString("base64"))
        return s3Refusal(400, "BadDigest");
      return operations[operation]({ path, query, body, parts });
    }
    return [operation, perform];
  }
  return s3;
}
