import { createHash } from "node:crypto";
import { reply, serve } from "./server.ts";

const ROUTES = [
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
  const plane = { calls: [], versionsOf, intercept: (_call) => undefined };

  const operations = {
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
    plane.calls.push({ operation, accessKey, region, name, query });

    const perform = () => (number && !version ? notFound : operations[operation](call));
    const fault = await plane.intercept(call, perform);
    if (fault === LOSE_REPLY) perform();
    if (fault === LOSE_REPLY || fault === LOSE_REQUEST) return void response.destroy();
    const { status, type, json } = fault ?? perform();
    reply(response, status, json, type && { "x-amzn-ErrorType": type });
  });

  const count = (operation) => plane.calls.filter((call) => call.operation === operation).length;
  return Object.assign(plane, { count, env: { AWS_ENDPOINT_URL: url } });
}

/** An `intercept` that answers the first calls of one operation with `faults`, in turn. */
export function failFirst(operation, ...faults) {
  return (call) => (call.operation === operation ? faults.shift() : undefined);
}
