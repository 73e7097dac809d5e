import { Hono } from "hono";
import { getCookie, setCookie } from "hono/cookie";
import { describe, expect, test, vi } from "vitest";
import { lambdaOf, toHandler } from "../../sdk/http.ts";

const app = new Hono()
  .all("/echo/:name", async (c) => {
    setCookie(c, "a", "1");
    setCookie(c, "b", "2");
    return c.json({
      url: c.req.url.split("?")[0],
      method: c.req.method,
      name: c.req.param("name"),
      query: c.req.queries(),
      cookies: getCookie(c),
      repeated: c.req.header("x-repeated")?.split(/, ?/),
      body: [...new Uint8Array(await c.req.arrayBuffer())],
    });
  })
  .get("/who", (c) =>
    c.json([c.env.claims, lambdaOf(c.req.raw).context.awsRequestId, c.env.event.path ?? c.env.event.rawPath]),
  )
  .get("/image", () => new Response(Uint8Array.of(0, 255), { headers: { "content-type": "image/png" } }))
  .get("/latin", () => new Response(Uint8Array.of(233), { headers: { "content-type": "text/plain" } }))
  .get("/none", (c) => c.body(null, 204));
const handle = (event) => toHandler(app)(event, { awsRequestId: "r1" });

const path = "/echo/caf%C3%A9";
const body = { body: "AP8=", isBase64Encoded: true };
const lists = { Host: ["example.com"], Cookie: ["x=1", "y=2"], "X-Repeated": ["a", "b"] };
const ALB = { elb: { targetGroupArn: "arn" } };
const v2 = (rawPath, rest, context) => ({
  version: "2.0",
  rawPath,
  requestContext: { http: { method: "GET" }, ...context },
  ...rest,
});

describe("one request, in each of Lambda's formats", () => {
  const cookies = ["a=1; Path=/", "b=2; Path=/"];
  test.each([
    [
      "2.0",
      v2(
        path,
        {
          ...body,
          rawQueryString: "q=a%26b&q=c%20d",
          cookies: ["x=1", "y=2"],
          headers: { host: "example.com", "x-repeated": "a,b" },
        },
        { http: { method: "PUT" } },
      ),
      { cookies },
    ],
    [
      "1.0",
      {
        httpMethod: "PUT",
        path,
        ...body,
        headers: { Host: "example.com", "X-Repeated": "b" },
        multiValueHeaders: lists,
        queryStringParameters: { q: "c d" },
        multiValueQueryStringParameters: { q: ["a&b", "c d"] },
      },
      { multiValueHeaders: { "set-cookie": cookies }, headers: { "content-type": "application/json" } },
    ],
    [
      "ALB",
      {
        httpMethod: "PUT",
        path,
        ...body,
        requestContext: ALB,
        multiValueHeaders: lists,
        multiValueQueryStringParameters: { q: ["a%26b", "c%20d"] },
      },
      {
        statusDescription: "200 OK",
        multiValueHeaders: { "set-cookie": cookies, "content-type": ["application/json"] },
      },
    ],
  ])("%s", async (_format, event, shape) => {
    const result = await handle(event);
    expect(result).toMatchObject({ statusCode: 200, isBase64Encoded: false, ...shape });
    expect(result.headers ?? {}).not.toHaveProperty("set-cookie");
    expect(JSON.parse(result.body)).toEqual({
      url: `https://example.com${path}`,
      method: "PUT",
      name: "café",
      query: { q: ["a&b", "c d"] },
      cookies: { x: "1", y: "2" },
      repeated: ["a", "b"],
      body: [0, 255],
    });
  });
});

test("a load balancer without multi-value headers gets one cookie, and a warning says so", async () => {
  const warn = vi.spyOn(console, "warn").mockImplementation(() => {});
  const result = await handle({
    httpMethod: "GET",
    path,
    requestContext: ALB,
    headers: {},
    queryStringParameters: null,
    body: "",
  });
  expect([result.headers["set-cookie"], result.multiValueHeaders, warn.mock.calls.length]).toEqual([
    "b=2; Path=/",
    undefined,
    1,
  ]);
});

test.each([
  ["/image", { body: "AP8=", isBase64Encoded: true }],
  ["/latin", { body: "6Q==", isBase64Encoded: true }],
  ["/none", { statusCode: 204, body: "", isBase64Encoded: false }],
])("the body of %s arrives intact", async (route, result) => {
  expect(await handle(v2(route))).toMatchObject(result);
});

test("claims, the context and the event are within reach", async () => {
  const claims = { sub: "u" };
  for (const event of [
    v2("/who", {}, { authorizer: { jwt: { claims } } }),
    { httpMethod: "GET", path: "/who", requestContext: { authorizer: { claims } } },
  ]) {
    expect(JSON.parse((await handle(event)).body)).toEqual([claims, "r1", "/who"]);
  }
});

test("neither a path nor a Host header can change the rest of the URL", async () => {
  const urlOf = toHandler((request) => new Response(request.url));
  const event = {
    httpMethod: "GET",
    path: "//other/a?b#c",
    headers: { host: "x/admin?", "x-name": "☃" },
    requestContext: { domainName: "api" },
  };
  expect((await urlOf(event, {})).body).toBe("https://api//other/a%3Fb%23c");
});

test("other events and other results are named", async () => {
  await expect(handle({ Records: [] })).rejects.toThrow("not from a function URL");
  await expect(toHandler(() => "text")(v2("/"), {})).rejects.toThrow("must return a Response");
});
