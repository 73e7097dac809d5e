import { createHash, randomUUID } from "node:crypto";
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

/** Lambda's layer API, as AWS documents it, with a hook for faults. */
export async function fakeControlPlane() {
  const layers = new Map();
  const versionsOf = (region, name) => {
    if (!layers.has(`${region}/${name}`)) layers.set(`${region}/${name}`, []);
    return layers.get(`${region}/${name}`);
  };
  const plane = { calls: [], functions: [], versionsOf, intercept: (_call) => undefined };

  const functionNamed = (name) =>
    plane.functions.find(({ FunctionName }) => FunctionName === decodeURIComponent(name).replace(/.*:/, ""));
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
      const zip = Buffer.from(Content.ZipFile, "base64");
      if (zip.length >= 52_428_800) return refusal(413, "RequestEntityTooLargeException");
      const versions = versionsOf(region, name);
      const Version = versions.length + 1;
      const partition = region.startsWith("cn-") ? "aws-cn" : region.startsWith("us-gov-") ? "aws-us-gov" : "aws";
      const LayerArn = `arn:${partition}:lambda:${region}:123456789012:layer:${name}`;
      versions.push({
        ...metadata,
        Version,
        LayerArn,
        LayerVersionArn: `${LayerArn}:${Version}`,
        CreatedDate: "2026-12-01T08:30:00.123+0000",
        Content: {
          CodeSha256: createHash("sha256").update(zip).digest("base64"),
          CodeSize: zip.length,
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

  const { url } = await serve(async (request, body, response) => {
    const { pathname, searchParams: query } = new URL(request.url, "http://lambda");
    const [, pattern, operation] = ROUTES.find(([method, route]) => method === request.method && route.test(pathname));
    const [, name, number, sid] = pattern.exec(pathname);
    const [, accessKey, region] = /Credential=([^/]+)\/\d+\/([^/]+)/.exec(request.headers.authorization);
    const version = number && versionsOf(region, name).find((v) => v.Version === Number(number) && !v.deleted);
    const call = {
      operation,
      accessKey,
      region,
      name,
      query,
      sid,
      version,
      input: body.length ? JSON.parse(body) : {},
    };
    plane.calls.push({ operation, accessKey, region, name, query, at: performance.now() });

    const perform = () => (number && !version ? notFound : operations[operation](call));
    const fault = await plane.intercept(call, perform);
    if (fault === LOSE_REPLY) perform();
    if (fault === LOSE_REPLY || fault === LOSE_REQUEST) return void response.destroy();
    const { status, type, json } = fault ?? perform();
    reply(response, status, json, type && { "x-amzn-ErrorType": type });
  });

  /** Versions that were published before the test. */
  function seed(region, name, versions, metadata) {
    for (let n = 0; n < versions; n++)
      operations.PublishLayerVersion({ region, name, input: { ...metadata, Content: { ZipFile: btoa(`${n}`) } } });
    return versionsOf(region, name);
  }
  const count = (operation) => plane.calls.filter((call) => call.operation === operation).length;
  return Object.assign(plane, { count, seed, env: { AWS_ENDPOINT_URL: url } });
}

/** An `intercept` that answers the first calls of one operation with `faults`, in turn. */
export function failFirst(operation, ...faults) {
  return (call) => (call.operation === operation ? faults.shift() : undefined);
}
