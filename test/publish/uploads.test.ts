import { createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { AwsV4Signer } from "aws4fetch";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { TIMING } from "../../cli/publish/timing.ts";
import { createUploadQueue } from "../../cli/publish/upload/queue.ts";
import { failFirst, LOSE_REPLY, LOSE_REQUEST, refusal } from "../support/control-plane.ts";
import { s3Refusal } from "../support/s3.ts";
import { setUp } from "./in-process.ts";

const MB = 2 ** 20;
const PUBLISH = "PublishLayerVersion";
const EXPIRED = refusal(403, "InvalidSignatureException", "Signature expired: it is now earlier than 5 min.");
const big = { "lib/data": randomBytes(17 * MB) };

/** Puts a link between layerkit and the mock. `onData` sees each piece that is sent, and may delay it. */
async function throughLink(plane, onData) {
  const sockets = new Set();
  const server = createServer(async (client) => {
    const upstream = connect(new URL(plane.url).port, "127.0.0.1");
    for (const socket of [client, upstream]) sockets.add(socket.on("error", () => {}));
    upstream.pipe(client);
    try {
      for await (const data of client) {
        await onData(data, client);
        upstream.write(data);
      }
    } catch {}
    upstream.destroy();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  vi.stubEnv("AWS_ENDPOINT_URL", `http://127.0.0.1:${server.address().port}`);
  return server;
}

/** A zip that Lambda refuses to take directly, so that it goes through the bucket. */
async function throughBucket(files, faults = () => undefined) {
  const project = await setUp();
  project.layer({ publish: { bucket: "b-{region}" } }, files);
  project.plane.intercept = (call) => (call.input.Content?.ZipFile ? EXPIRED : faults(call));
  return project;
}

describe("a direct upload", () => {
  test("has the signature that another implementation gives its bytes", async () => {
    const { plane, layer, publishOne } = await setUp();
    layer({ description: 'Café "}}' }, { "lib/data": randomBytes(100_001) });
    let sent;
    plane.intercept = (call) => {
      if (call.operation === PUBLISH) sent = call;
    };
    expect((await publishOne()).status).toBe("published");
    const names = /SignedHeaders=([^,]+)/.exec(sent.headers.authorization)[1].split(";");
    const headers = Object.fromEntries(names.map((name) => [name, sent.headers[name]]));
    const signer = new AwsV4Signer({
      accessKeyId: "testing",
      secretAccessKey: "testing",
      service: "lambda",
      region: sent.region,
      method: "POST",
      url: plane.url + sent.path,
      headers: { ...headers, "x-amz-content-sha256": createHash("sha256").update(sent.body).digest("hex") },
      datetime: headers["x-amz-date"],
      allHeaders: true,
    });
    expect(await signer.authHeader()).toBe(sent.headers.authorization);
  });

  test("that is cut off before its end is sent again", async () => {
    const { plane, layer, publishOne } = await setUp();
    layer({}, big);
    let bytes = 0;
    await throughLink(plane, (data, client) => {
      if (bytes < MB && bytes + data.length >= MB) client.destroy();
      bytes += data.length;
    });
    expect([(await publishOne()).status, plane.count(PUBLISH)]).toEqual(["published", 1]);
  });

  test("that could not connect is not waited for", async () => {
    const { plane, layer, publishOne } = await setUp();
    layer();
    const link = await throughLink(plane, () => {});
    plane.intercept = (_call, perform) => {
      link.close();
      return { ...perform(), headers: { connection: "close" } };
    };
    expect((await publishOne()).error.code).toBe("unreachable");
  });

  test("is not cut while it moves, however long it takes", async () => {
    const { plane, layer, publishOne } = await setUp({ uploadSilence: 3000, uploadTrial: 0, uploadLimit: 1 });
    layer({}, big);
    await throughLink(plane, ({ length }) => sleep(length / 6000));
    expect([(await publishOne()).status, plane.count(PUBLISH)]).toEqual(["published", 1]);
  });

  test("that would be too slow is given up for the bucket", async () => {
    const { plane, layer, publishOne, said } = await setUp({ uploadTrial: 0, uploadLimit: 1 });
    layer({}, { "lib/data": randomBytes(MB) });
    expect((await publishOne({ bucket: "b-{region}" })).status).toBe("published");
    expect([...plane.s3.objects.keys()]).toEqual([
      expect.stringMatching(/^\/b-eu-west-1\/layerkit\/[\da-f]{64}\.zip$/),
    ]);
    expect([plane.count(PUBLISH), said]).toEqual([1, [expect.stringContaining("goes through the bucket")]]);
  });

  test("whose signature expired is not repeated, and asks for a bucket", async () => {
    const { plane, layer, publishOne } = await setUp({ uploadLimit: 0 });
    layer();
    plane.intercept = failFirst(PUBLISH, EXPIRED);
    expect((await publishOne()).error).toMatchObject({
      code: "upload-too-slow",
      fix: expect.stringContaining("--bucket"),
    });
    expect(plane.count(PUBLISH)).toBe(1);
  });
});

describe("an upload to S3", () => {
  test("goes in parts, repeats only the ones that fail, and is not made twice", async () => {
    const parts = failFirst("UploadPart", s3Refusal(400, "RequestTimeout"), LOSE_REQUEST, s3Refusal(503, "SlowDown"));
    const complete = failFirst("CompleteMultipartUpload", LOSE_REPLY);
    const { plane, layer, publishOne } = await throughBucket(big, (call) => parts(call) ?? complete(call));
    expect((await publishOne()).status).toBe("published");
    layer({ description: "new" }, big);
    expect((await publishOne({ bucket: "b-{region}" })).version).toBe(2);
    expect([plane.count("UploadPart"), plane.count("PutObject")]).toEqual([3 + 3, 0]);
  });

  test("leaves no parts behind when it fails", async () => {
    const { plane, publishOne } = await throughBucket(big, failFirst("UploadPart", s3Refusal(400, "InvalidRequest")));
    expect((await publishOne()).error.code).toBe("refused");
    expect([plane.s3.uploads.size, plane.s3.objects.size]).toEqual([0, 0]);
  });

  test("goes in one piece where parts are not allowed", async () => {
    const { plane, publishOne } = await throughBucket(big, failFirst("UploadPart", s3Refusal(403, "AccessDenied")));
    expect((await publishOne()).status).toBe("published");
    expect([plane.s3.uploads.size, plane.count("PutObject")]).toEqual([0, 1]);
  });

  test("is refused by a bucket of another owner", async () => {
    const { plane, publishOne, publish } = await throughBucket();
    expect((await publishOne({ bucketOwner: "999999999999" })).error.fix).toContain("who owns the bucket");
    expect(plane.s3.objects.size).toBe(0);
    expect((await publish({ bucketOwner: "me" })).error.code).toBe("usage");
    expect((await publishOne({ bucketOwner: plane.s3.owner })).status).toBe("published");
  });
});

describe("the queue", () => {
  /** Uploads that end when the test says so, on a clock that the test moves. */
  function uploads(count, bytes) {
    vi.useFakeTimers({ toFake: ["performance"] });
    onTestFinished(() => vi.useRealTimers());
    const queue = createUploadQueue();
    const started = [];
    const add = (size) => queue(size, (moved) => new Promise((end) => started.push({ moved, end })));
    for (let n = 0; n < count; n++) add(bytes);
    async function after(seconds, action) {
      vi.advanceTimersByTime(seconds * 1000);
      action?.();
      await sleep(3 * TIMING.betweenCalls);
      return started.length;
    }
    return { started, after, add };
  }

  test("starts as many at once as the link has shown that it can carry", async () => {
    const { started, after } = uploads(8, 20 * MB);
    expect(await after(0)).toBe(1);
    expect(await after(100, started[0].end)).toBe(2);
    expect(await after(15, started[1].end)).toBe(6);
  });

  test("waits for an upload that moves, but not for a silent one, nor with a tiny request", async () => {
    const { started, after, add } = uploads(3, 20 * MB);
    for (const _ of [1, 2]) expect(await after(10, started[0].moved)).toBe(1);
    expect(await after(16)).toBe(2);
    expect(await after(16)).toBe(2);
    expect(await after(0, () => add(1000))).toBe(3);
  });
});
