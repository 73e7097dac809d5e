import { copyFileSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { TIMING } from "../../cli/publish/timing.ts";
import { failFirst, LOSE_REQUEST, refusal } from "../support/control-plane.ts";
import { writeFiles } from "../support/project.ts";
import { arn, REGION, setUp } from "./in-process.ts";

const PUBLISH = "PublishLayerVersion";
const published = (cwd) => JSON.parse(readFileSync(join(cwd, "dist/published.json"), "utf8"));
const never = new Promise(() => {});

/** Answers the first publish with a 504, and returns the function that makes its version appear. */
function delayFirstVersion(plane) {
  let finish;
  plane.intercept = ({ operation }, perform) => {
    if (operation !== PUBLISH || finish) return undefined;
    finish = perform;
    return refusal(504, "GatewayTimeout");
  };
  return () => finish();
}

describe("a request with no clear answer", () => {
  test("is waited for, also while the region cannot be asked", async () => {
    const { plane, layer, publishOne, said } = await setUp({ waitForVersion: 60_000 });
    layer();
    const finish = delayFirstVersion(plane);
    const result = publishOne();
    await vi.waitUntil(() => plane.count("ListLayerVersions") > 5, 30_000);
    plane.intercept = failFirst("ListLayerVersions", ...Array(7).fill(refusal(503, "Unavailable")));
    finish();
    expect(await result).toMatchObject({ status: "published", version: 1 });
    expect([plane.count(PUBLISH), said]).toEqual([1, [expect.stringContaining("may still be storing a")]]);
  });

  test("is not sent again by this run or the next, which takes the version when it comes", async () => {
    const { plane, layer, publishOne, cwd } = await setUp();
    layer();
    const finish = delayFirstVersion(plane);
    for (const reason of ["status 504", "An earlier run"]) {
      expect(await publishOne()).toMatchObject({
        status: "failed",
        error: { code: "outcome-unknown", message: expect.stringContaining(reason) },
      });
    }
    finish();
    expect(await publishOne({ wait: 0 })).toMatchObject({ status: "unchanged", version: 1 });
    expect([plane.count(PUBLISH), readdirSync(join(cwd, "dist")).filter((name) => name[0] === ".")]).toEqual([1, []]);
  });

  test("holds back newer content too, which it would otherwise overtake", async () => {
    const { plane, layer, publishOne } = await setUp();
    layer();
    const finish = delayFirstVersion(plane);
    await publishOne();
    layer({}, { "lib/data": "two" });
    expect((await publishOne()).error.code).toBe("outcome-unknown");
    finish();
    expect(await publishOne()).toMatchObject({ status: "published", version: 2 });
  });

  test("is sent again by a later run, once it counts as lost", async () => {
    const { plane, layer, publishOne } = await setUp();
    layer();
    plane.intercept = failFirst(PUBLISH, LOSE_REQUEST);
    expect((await publishOne()).error.code).toBe("outcome-unknown");
    TIMING.requestLost = 0;
    expect(await publishOne({ wait: 600 })).toMatchObject({ status: "published", version: 1 });
  });

  test("never counts as lost while the region cannot be asked", async () => {
    const { plane, layer, publishOne } = await setUp();
    layer();
    plane.intercept = failFirst(PUBLISH, LOSE_REQUEST);
    await publishOne();
    TIMING.requestLost = 0;
    plane.intercept = failFirst("ListLayerVersions", refusal(403, "AccessDeniedException"));
    expect([(await publishOne()).status, plane.count(PUBLISH)]).toEqual(["failed", 1]);
  });

  test("is not mistaken for an older version of the same zip, nor missed behind a newer one", async () => {
    const { plane, layer, publishOne } = await setUp();
    layer();
    await publishOne();
    layer({ description: "new" });
    plane.intercept = failFirst(PUBLISH, LOSE_REQUEST);
    expect((await publishOne()).error.code).toBe("outcome-unknown");

    TIMING.requestLost = 0;
    plane.intercept = ({ operation }, perform) => {
      if (operation !== PUBLISH) return undefined;
      perform();
      plane.seed(REGION, "a", 1);
      return refusal(500, "ServiceException");
    };
    expect(await publishOne()).toMatchObject({ status: "published", version: 2 });
  });

  test("is not mistaken for the same zip's version for the other architecture", async () => {
    const { plane, layer, build, publishOne } = await setUp();
    layer();
    await build();
    const zip = { layers: "dist/a-any.zip", name: "tool", runtime: "any" };
    await publishOne({ ...zip, arch: "x86_64" });
    plane.intercept = failFirst(PUBLISH, LOSE_REQUEST);
    expect(await publishOne({ ...zip, arch: "arm64" })).toMatchObject({
      arn: null,
      error: { code: "outcome-unknown" },
    });
  });

  test("a refusal leaves nothing to wait for", async () => {
    const { plane, layer, publishOne } = await setUp();
    layer();
    plane.intercept = failFirst(PUBLISH, refusal(400, "CodeStorageExceededException"));
    expect((await publishOne()).error.code).toBe("storage-full");
    expect((await publishOne()).status).toBe("published");
  });
});

test("two runs in one folder take turns", async () => {
  const { plane, layer, build, publishOne, said } = await setUp();
  layer();
  await build();
  plane.intercept = async ({ operation }) => {
    if (operation === PUBLISH) await vi.waitUntil(() => said.length > 0, 30_000);
  };
  const results = await Promise.all([publishOne(), publishOne()]);
  expect(results.map(({ status }) => status).sort()).toEqual(["published", "unchanged"]);
  expect(said).toEqual(["Waiting for another publish in this folder."]);
});

test("runtimes in another order make no new version", async () => {
  const { plane, layer, publishOne } = await setUp();
  layer({ runtimes: ["provided.al2023", "python3.13"] });
  await publishOne();
  plane.versionsOf(REGION, "a")[0].CompatibleRuntimes.reverse();
  expect((await publishOne()).status).toBe("unchanged");
});

test("one name with a zip for each architecture is unchanged on a rerun", async () => {
  const { cwd, layer, build, publishOne } = await setUp();
  const architectures = ["x86_64", "arm64"];
  for (const arch of architectures) {
    layer({}, { "lib/data": arch });
    await build();
    copyFileSync(join(cwd, "dist/a-any.zip"), join(cwd, `${arch}.zip`));
  }
  const results = [];
  for (const arch of [...architectures, ...architectures])
    results.push(await publishOne({ layers: `${arch}.zip`, name: "tool", arch, runtime: "any" }));
  expect(results.map(({ status, version }) => `${status} ${version}`)).toEqual([
    "published 1",
    "published 2",
    "unchanged 1",
    "unchanged 2",
  ]);
});

describe("regions", () => {
  const regions = ["me-south-1", REGION];

  test("a silent one delays no other, is named while it is waited for, and fails in the end", async () => {
    const { plane, layer, publish, said, cwd } = await setUp({ notice: 500, callSilence: 2000 });
    layer({ publish: { regions } });
    plane.intercept = ({ region }) => (region === "me-south-1" ? never : undefined);
    const { results } = await publish();
    expect(results).toMatchObject([{ error: { code: "unreachable", fix: /--skip-region/ } }, { status: "published" }]);
    expect(plane.calls.at(-1).region).toBe("me-south-1");
    expect([said.includes("Still waiting for me-south-1."), published(cwd).layers.length]).toEqual([true, 1]);
  });

  test("--skip-region leaves one out of every command", async () => {
    const { plane, layer, publish, prune, versions } = await setUp();
    layer({ publish: { regions } });
    const skip = { skipRegion: "me-south-1" };
    for (const result of [await publish(skip), await versions(skip), await prune({ ...skip, keep: 1 })])
      expect(result.ok).toBe(true);
    expect(new Set(plane.calls.map(({ region }) => region))).toEqual(new Set([REGION]));
    expect((await publish({ skipRegion: regions })).error.message).toContain("leaves no region");
    expect((await publish({ skipRegion: "bahrain" })).error.message).toContain("not an AWS region");
  });
});

describe("what the SDK would retry", () => {
  test("a wrong clock is corrected, for Lambda and for S3", async () => {
    const { plane, layer, publishOne } = await setUp();
    layer();
    plane.intercept = ({ operation, headers, input }, perform) => {
      const now = Date.now() + 600_000;
      const signed = Date.parse(headers["x-amz-date"].replace(/(....)(..)(..)T(..)(..)(..)/, "$1-$2-$3T$4:$5:$6"));
      const isLate = now - signed > 300_000 || input.Content?.ZipFile;
      const late =
        operation === "HeadObject" ? { status: 403 } : refusal(403, "InvalidSignatureException", "Signature expired");
      const answer = isLate ? late : perform();
      return { ...answer, headers: { ...answer.headers, date: new Date(now).toUTCString() } };
    };
    expect((await publishOne({ bucket: "b" })).status).toBe("published");
    expect([plane.count("ListLayerVersions"), plane.count("HeadObject")]).toEqual([2, 2]);
  });

  test("throttling is waited out for as long as AWS asks, and not for ever", async () => {
    const { plane, layer, publishOne } = await setUp();
    layer();
    const throttled = refusal(429, "TooManyRequestsException");
    plane.intercept = failFirst(
      PUBLISH,
      { ...throttled, headers: { "retry-after": "1" } },
      ...Array(9).fill(throttled),
    );
    expect((await publishOne()).error.code).toBe("throttled");
    const [first, second] = plane.calls.filter(({ operation }) => operation === PUBLISH);
    expect([second.at - first.at > 990, plane.count(PUBLISH)]).toEqual([true, 10]);
  });
});

describe("published.json", () => {
  test("keeps each account's entries, and remembers the versions that it replaces", async () => {
    const { plane, layer, publish, cwd } = await setUp();
    layer();
    await publish();
    plane.account = "999999999999";
    await publish();
    layer({ env: { MODE: "1" } });
    await publish();
    await publish();
    expect(published(cwd)).toMatchObject({
      layers: [
        { account: "123456789012", arn: arn("a", 1) },
        { account: "999999999999", arn: arn("a", 2, "999999999999"), env: { MODE: "1" } },
      ],
      earlier: [{ layer: "a", arn: arn("a", 1, "999999999999"), env: {} }],
    });
  });

  test("has the variables of a zip that came without its record", async () => {
    const { layer, build, publishOne, cwd } = await setUp();
    const env = { MODE: "1" };
    layer({ env });
    await build();
    const result = await publishOne({ layers: "dist/a-any.zip", name: "other", arch: "all", runtime: "any" });
    expect([result.env, published(cwd).layers[0].env]).toEqual([env, env]);
  });

  test.each(['{"format":1,"layers":[{"la', "", "\0\0\0\0", "[]", '{"format":1,"layers":[1]}', "<<<<<<< HEAD"])(
    "is set aside if it is %j",
    async (text) => {
      const { layer, publish, cwd, said } = await setUp();
      layer();
      writeFiles(cwd, { "dist/published.json": text });
      await publish({ dryRun: true });
      expect((await publish()).ok).toBe(true);
      expect(said).toEqual([expect.stringContaining("is ignored"), expect.stringContaining("was moved to")]);
      const aside = /dist.published.json.damaged-\d+/.exec(said[1])[0];
      expect([readFileSync(join(cwd, aside), "utf8"), published(cwd).layers.length]).toEqual([text, 1]);
    },
  );
});
