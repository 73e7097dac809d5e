import { createHash, randomUUID } from "node:crypto";
import { fakeS3 } from "./s3.ts";
import { reply, serve } from "./server.ts";

const ROUTES = [
  ["GET", /^\/2015-03-31\/functions\/?$/, "ListFunctions"],
  ["GET", /^\/2015-03-31\/functions\/([^/]+)\/configuration$/, "GetFunctionConfiguration"],
  ["PUT", /^\/2015-03-31\/functions\/([^/]+)\/configuration$/, "UpdateFunctionConfiguration"],
  ["DELETE", /^\/2018-10-31\/layers\/([^/]+)\/versions\/(\d+)$/, "DeleteLayerVersion"],
  ["POST", /^\/2018-10-31\/layers\/([^/]+)\/versions$/, "PublishLayerVersion"],
  ["GET", /^\/2018-10-31\/layers\/([^/]+)\/versions$/, "ListLayerVersions"],
  ["GET", /^\/2018-10-31\/layers\/([^/]+)\/versions\/(\d+)$/, "GetLayerVersion"],
  ["GET", /^\/2018-10-31\/layers\/([^/]+)\/versions\/(\d+)\/policy$/, "GetLayerVersionPolicy"],
  ["POST", /^\/2018-10-31\/layers\/([^/]+)\/versions\/(\d+)\/policy$/, "AddLayerVersionPermission"],
  ["DELETE", /^\/2018-10-31\/layers\/([^/]+)\/versions\/(\d+)\/policy\/(.+)$/, "RemoveLayerVersionPermission"],
];

export const refusal = (status, type, message = type) => ({ status, type, json: { message } });
const notFound = refusal(404, "ResourceNotFoundException");

/** Faults that `intercept` may return, besides a refusal or nothing. */
export const LOSE_REPLY = "the call takes effect, and the connection is reset";
export const LOSE_REQUEST = "the connection is reset, and the call has no effect";

/** What is secret in a link to a version's zip. */
export const LINK_SIGNATURE = "signature-of-the-link";
const ACCOUNT = "123456789012";

/** Lambda's layer API and a little of S3, as AWS documents them, with a hook for faults. */
export async function fakeControlPlane({ tls } = {}) {
  const layers = new Map();
  const zips = [];
  const s3 = fakeS3();
  const versionsOf = (region, name, account = plane.account) => {
    const key = `${account}/${region}/${name}`;
    if (!layers.has(key)) layers.set(key, []);
    return layers.get(key);
  };
  const plane = { account: ACCOUNT, calls: [], functions: [], s3, versionsOf, intercept: (_call) => undefined };

  const functionNamed = (name) =>
    plane.functions.find(({ FunctionName }) => FunctionName === name.replace(/.*function:|:\$LATEST$/g, ""));
  const operations = {
    // One a page, and without published versions unless they are asked for.
    ListFunctions({ query }) {
      const all = plane.functions.filter(
        ({ Version }) => Version === "$LATEST" || query.get("FunctionVersion") === "ALL",
      );
      const at = Number(query.get("Marker"));
      return {
        status: 200,
        json: { Functions: all.slice(at, at + 1), NextMarker: at + 1 < all.length ? String(at + 1) : null },
      };
    },
    // An update is seen in progress once. Its revision changes again as it ends.
    GetFunctionConfiguration({ name }) {
      const fn = functionNamed(name);
      if (!fn) return notFound;
      const json = structuredClone(fn);
      if (fn.LastUpdateStatus === "InProgress")
        Object.assign(fn, { LastUpdateStatus: fn.ending ?? "Successful", RevisionId: randomUUID() });
      return { status: 200, json };
    },
    UpdateFunctionConfiguration({ name, input: { RevisionId, Layers, ...rest } }) {
      const fn = functionNamed(name);
      if (fn.LastUpdateStatus === "InProgress") return refusal(409, "ResourceConflictException");
      if (RevisionId && RevisionId !== fn.RevisionId) return refusal(412, "PreconditionFailedException");
      Object.assign(fn, rest, {
        Layers: Layers.map((Arn) => ({ Arn })),
        LastUpdateStatus: "InProgress",
        RevisionId: randomUUID(),
      });
      return { status: 200, json: fn };
    },
    DeleteLayerVersion({ version }) {
      version.deleted = true;
      return { status: 204 };
    },
    PublishLayerVersion({ region, name, input: { Content, ...metadata } }) {
      const zip = Content.ZipFile
        ? Buffer.from(Content.ZipFile, "base64")
        : s3.objects.get(`/${Content.S3Bucket}/${Content.S3Key}`).body;
      if (Content.ZipFile && zip.length >= 52_428_800) return refusal(413, "RequestEntityTooLargeException");
      const versions = versionsOf(region, name);
      const Version = versions.length + 1;
      const partition = region.startsWith("cn-") ? "aws-cn" : region.startsWith("us-gov-") ? "aws-us-gov" : "aws";
      const LayerArn = `arn:${partition}:lambda:${region}:${plane.account}:layer:${name}`;
      versions.push({
        ...metadata,
        Version,
        LayerArn,
        LayerVersionArn: `${LayerArn}:${Version}`,
        CreatedDate: "2026-12-01T08:30:00.123+0000",
        Content: {
          CodeSha256: createHash("sha256").update(zip).digest("base64"),
          CodeSize: zip.length,
          // What `seed` makes is no zip, and cannot be downloaded.
          ...(zip.includes("PK") && { Location: `${url}/zips/${zips.push(zip) - 1}?Signature=${LINK_SIGNATURE}` }),
        },
        statements: [],
      });
      return { status: 201, json: versions.at(-1) };
    },
    ListLayerVersions({ region, name, query }) {
      const all = versionsOf(region, name)
        .filter(({ deleted }) => !deleted)
        .reverse();
      const start = Number(query.get("Marker"));
      const end = start + Number(query.get("MaxItems") ?? 50);
      const LayerVersions = all.slice(start, end).map(({ Content, ...listed }) => listed);
      return {
        status: 200,
        json: { LayerVersions, NextMarker: end < all.length ? String(end) : null },
      };
    },
    GetLayerVersion: ({ version }) => ({ status: 200, json: version }),
    GetLayerVersionPolicy: ({ version: { statements } }) =>
      statements.length ? { status: 200, json: { Policy: JSON.stringify({ Statement: statements }) } } : notFound,
    AddLayerVersionPermission({ version, input: { StatementId: Sid, Principal, OrganizationId } }) {
      if (version.statements.some((other) => other.Sid === Sid)) return refusal(409, "ResourceConflictException");
      if (OrganizationId && Principal !== "*") return refusal(400, "InvalidParameterValueException");
      version.statements.push({
        Sid,
        Principal: Principal === "*" ? "*" : { AWS: `arn:aws:iam::${Principal}:root` },
        ...(OrganizationId && {
          Condition: { StringEquals: { "aws:PrincipalOrgID": OrganizationId } },
        }),
      });
      return { status: 201, json: {} };
    },
    RemoveLayerVersionPermission({ version, sid }) {
      if (!version.statements.some(({ Sid }) => Sid === sid)) return notFound;
      version.statements = version.statements.filter(({ Sid }) => Sid !== sid);
      return { status: 204 };
    },
  };

  function parse(request, body) {
    const { pathname, searchParams: query } = new URL(request.url, "http://lambda");
    if (pathname.startsWith("/zips/"))
      return [{ operation: "Download" }, () => ({ status: 200, body: zips[pathname.slice(6)] })];
    const [, accessKey, region, service] = /Credential=([^/]+)\/\d+\/([^/]+)\/(\w+)/.exec(
      request.headers.authorization,
    );
    const common = { accessKey, region, query, headers: request.headers, path: request.url, body };
    if (service === "s3") {
      const [operation, perform] = s3.route(request, body);
      return [{ ...common, operation, input: {} }, perform];
    }
    const [, pattern, operation] = ROUTES.find(([method, route]) => method === request.method && route.test(pathname));
    const [, given = "", number, sid] = pattern.exec(pathname);
    const [, account, name] = /^(?:arn:.*:(\d+):layer:)?(.*)/.exec(decodeURIComponent(given));
    const version = number && versionsOf(region, name, account).find((v) => v.Version === Number(number) && !v.deleted);
    const call = { ...common, operation, name, sid, version, input: body.length ? JSON.parse(body) : {} };
    return [call, () => (number && !version ? notFound : operations[operation](call))];
  }

  async function handle(request, body, response) {
    const [call, perform] = parse(request, body);
    const { operation, accessKey, region, name, query, headers } = call;
    plane.calls.push({ operation, accessKey, region, name, query, headers, at: performance.now() });

    const fault = await plane.intercept(call, perform);
    if (fault === LOSE_REPLY) perform();
    if (fault === LOSE_REPLY || fault === LOSE_REQUEST) return void response.destroy();
    const { status, type, json, headers: extra, body: raw } = fault ?? perform();
    if (raw === undefined) reply(response, status, json, { ...(type && { "x-amzn-ErrorType": type }), ...extra });
    else response.writeHead(status, extra).end(raw);
  }
  const { url, server } = await serve(handle, tls);

  /** Versions that were published before the test. */
  function seed(region, name, versions, metadata) {
    for (let n = 0; n < versions; n++)
      operations.PublishLayerVersion({ region, name, input: { ...metadata, Content: { ZipFile: btoa(`${n}`) } } });
    return versionsOf(region, name);
  }
  /** A version that someone else published, or an earlier layerkit. */
  function seedZip(region, name, zip, metadata) {
    const Content = { ZipFile: zip.toString("base64") };
    return operations.PublishLayerVersion({ region, name, input: { ...metadata, Content } }).json;
  }
  const count = (operation) => plane.calls.filter((call) => call.operation === operation).length;
  return Object.assign(plane, { count, seed, seedZip, server, url, env: { AWS_ENDPOINT_URL: url } });
}

/** An `intercept` that answers the first calls of one operation with `faults`, in turn. */
export function failFirst(operation, ...faults) {
  return (call) => (call.operation === operation ? faults.shift() : undefined);
}
