// Every type that the release exports. exports.test.ts compiles this against the package; it is never run.

import type { Readable } from "node:stream";
import { aws_lambda as lambda, RemovalPolicy, Stack } from "aws-cdk-lib";
import * as cdk from "layerkit/cdk";
import * as extension from "layerkit/extension";
import * as http from "layerkit/http";
import * as runtime from "layerkit/runtime";
import * as testing from "layerkit/testing";

/** True if `Now` has each field of `Released`, optional ones too, with its type. `any` has none. */
type Keeps<Now, Released> = 0 extends 1 & Now
  ? false
  : [Now, Filled<Now>] extends [Released, Filled<Released>]
    ? true
    : false;
type Filled<T> = T extends string | CallableFunction | Promise<unknown> | Buffer | Readable
  ? T
  : { [Key in keyof T]-?: Filled<T[Key]> };
type Strings<Key extends string> = Record<Key, string>;
type Numbers<Key extends string> = Record<Key, number>;

// layerkit/cdk

const props: cdk.LayerkitLayerProps = {
  layer: "a",
  architecture: lambda.Architecture.ARM_64,
  project: ".",
  layerVersionName: "a",
  removalPolicy: RemovalPolicy.RETAIN,
};
new cdk.LayerkitLayer(new Stack(), "A", props) satisfies lambda.LayerVersion;
({ layer: "a" }) satisfies cdk.LayerkitLayerProps;
true satisfies Keeps<cdk.LayerkitLayer["environment"], Record<string, string>>;

// layerkit/extension

const buffering = { timeoutMs: 1, maxBytes: 1, maxItems: 1 } satisfies extension.TelemetryOptions["buffering"];
const types: readonly extension.TelemetryType[] = ["platform", "function", "extension"];
const handlers: extension.Extension = {
  onInit: (event: extension.InitEvent) => event,
  onInvoke: async (event: extension.InvokeEvent) => event,
  onRuntimeDone: (event: extension.RuntimeDoneEvent) => event,
  wantsRuntimeDone: (event: extension.InvokeEvent) => event.deadlineMs > 0,
  onTelemetry: (events: extension.TelemetryEvent[]) => events,
  onShutdown: (event: extension.ShutdownEvent) => event,
  telemetry: { types, api: "logs", buffering },
};
extension.runExtension(handlers) satisfies Promise<void>;
extension.runInternalExtension("a", { telemetry: { api: "telemetry" } }) satisfies Promise<void>;
["success", "failure", "error", "timeout"] satisfies extension.Status[];
["a line", { level: "INFO" }] satisfies extension.LogRecord[];

type Registration = Strings<"name" | "extensionId" | "functionName" | "functionVersion" | "handler"> & {
  accountId?: string;
};
type Span = { name: string; start: string; durationMs: number };
type Outcome = { status: extension.Status; errorType?: string; spans?: Span[] };
type OfInit = Strings<"initializationType" | "phase">;
type OfInvocation = { requestId: string; tracing?: { type: string; value: string; spanId?: string } };
type Duration = { durationMs: number };
type Subscription = { name: string; state: string; types: string[] };
type Records = {
  function: extension.LogRecord;
  extension: extension.LogRecord;
  "platform.initStart": OfInit &
    Strings<"functionName" | "functionVersion"> & { runtimeVersion?: string; instanceId?: string };
  "platform.initRuntimeDone": OfInit & Outcome;
  "platform.initReport": OfInit & Outcome & { metrics: Duration };
  "platform.start": OfInvocation & { version?: string };
  "platform.runtimeDone": OfInvocation & Outcome & { metrics?: Duration & { producedBytes?: number } };
  "platform.report": OfInvocation & Outcome & { metrics: Duration & Partial<Numbers<ReportMetric>> };
  "platform.restoreStart": Partial<Strings<"functionName" | "functionVersion" | "runtimeVersion">>;
  "platform.restoreRuntimeDone": Outcome;
  "platform.restoreReport": Outcome & { metrics?: Duration };
  "platform.extension": { name: string; state: string; events: string[] };
  "platform.telemetrySubscription": Subscription;
  "platform.logsSubscription": Subscription;
  "platform.logsDropped": { droppedRecords: number; droppedBytes: number; reason: string };
  "platform.end": { requestId: string };
  "platform.fault": string;
};
type ReportMetric = "billedDurationMs" | "memorySizeMB" | "maxMemoryUsedMB" | "initDurationMs" | "restoreDurationMs";

true satisfies Keeps<extension.Registration, Registration>;
true satisfies Keeps<extension.InitEvent, Registration & { telemetry: boolean; runtimeDone: boolean }>;
true satisfies Keeps<
  extension.InvokeEvent,
  Strings<"requestId" | "invokedFunctionArn"> & {
    eventType: "INVOKE";
    deadlineMs: number;
    tracing?: Strings<"type" | "value">;
  }
>;
true satisfies Keeps<extension.ShutdownEvent, { eventType: "SHUTDOWN"; shutdownReason: string; deadlineMs: number }>;
true satisfies Keeps<extension.RuntimeDoneEvent, Records["platform.runtimeDone"] & { deadlineMs: number }>;
true satisfies Keeps<extension.Span, Span>;
true satisfies Keeps<extension.TelemetryRecords, Records>;
true satisfies Keeps<extension.TelemetryEvent & { type: "platform.fault" }, { time: string; record: string }>;

// layerkit/runtime

declare const context: runtime.Context;
declare const stream: runtime.ResponseStream;
const where: runtime.LoadOptions = { handler: "index.handler", root: ".", extensions: [".js"] as const };
const own: runtime.Runtime = { init: () => runtime.loadHandler(where) };
runtime.loadHandler() satisfies Promise<runtime.Handler>;
[runtime.runRuntime(), runtime.runRuntime(own), runtime.runRuntime({ init: () => () => 1 })] satisfies Promise<void>[];
((event, { awsRequestId }) => event.a + awsRequestId) satisfies runtime.Handler<{ a: string }>;
((event, out, { awsRequestId }) => out.end(event + awsRequestId)) satisfies runtime.StreamingHandler<string>;
stream satisfies NodeJS.WritableStream & { setContentType(type: string): void; destroy(error?: Error): unknown };

true satisfies Keeps<
  runtime.Context,
  Strings<"awsRequestId" | "invokedFunctionArn" | "functionName" | "functionVersion" | "memoryLimitInMB"> & {
    logGroupName: string;
    logStreamName: string;
    identity?: Strings<"cognitoIdentityId" | "cognitoIdentityPoolId">;
    clientContext?: object;
    tenantId?: string;
    xRayTraceId?: string;
    getRemainingTimeInMillis(): number;
  }
>;

// layerkit/http

const claims: http.Claims = { sub: "a", exp: 1 };
const event: http.HttpEvent = {
  version: "2.0",
  rawPath: "/",
  rawQueryString: "",
  cookies: ["a=b"],
  httpMethod: "GET",
  path: "/",
  pathParameters: null,
  queryStringParameters: { a: "b" },
  multiValueQueryStringParameters: { a: ["b"] },
  headers: { a: undefined },
  multiValueHeaders: null,
  body: null,
  isBase64Encoded: false,
  requestContext: {
    domainName: "a",
    http: { method: "GET", sourceIp: "a" },
    elb: { targetGroupArn: "a" },
    authorizer: { claims, jwt: { claims } },
  },
};
const fetch: http.FetchHandler = (request, { context }) => new Response(request.url + context.awsRequestId);
[fetch, { fetch }, async () => new Response()] satisfies http.App[];
http.toHandler(fetch)(event, context) satisfies Promise<http.HttpResult>;
http.toStreamingHandler({ fetch })({}, stream, context) satisfies Promise<void>;
http.lambdaOf(new Request("http://localhost")) satisfies http.Lambda | undefined;

true satisfies Keeps<http.Lambda, { event: http.HttpEvent; context: runtime.Context; claims?: http.Claims }>;
true satisfies Keeps<
  http.HttpResult,
  {
    statusCode: number;
    statusDescription?: string;
    headers?: Record<string, string>;
    multiValueHeaders?: Record<string, string[]>;
    cookies?: string[];
    body: string;
    isBase64Encoded: boolean;
  }
>;

// layerkit/testing

const options: testing.SandboxOptions = {
  layers: ["a"] as const,
  cwd: ".",
  function: "app",
  handler: "index.handler",
  runtime: "nodejs24.x" as string,
  arch: "arm64" as "x86_64" | "arm64",
  env: { A: "b" },
  timeout: 1,
  initTimeout: 1,
  memory: 128,
  isolate: false,
  offline: true,
  onLog: (_log: testing.LogLine) => {},
};
const callOptions: testing.CallOptions = { requestId: "a", clientContext: "{}", tenantId: "a" };
const sandbox: testing.TestSandbox = await testing.startSandbox(options);
testing.startSandbox() satisfies Promise<testing.TestSandbox>;
[sandbox.invoke(), sandbox.invoke({ a: 1 }, callOptions)] satisfies Promise<testing.InvocationResult>[];
[sandbox.call(), sandbox.call(Buffer.of(1), callOptions)] satisfies testing.Call[];

type FunctionError = Strings<"errorType" | "errorMessage">;
type Answer = { contentType: string; streamed: boolean };
type Report = Numbers<"durationMs" | "responseMs"> & {
  status: string;
  initDurationMs?: number;
  extensions: { name: string; initMs?: number; invokeMs: number }[];
};

true satisfies Keeps<testing.TestSandbox, { logs: testing.LogLine[]; isolated: boolean; stop(): Promise<void> }>;
true satisfies Keeps<testing.LogLine, Strings<"source" | "line">>;
true satisfies Keeps<
  testing.Call,
  { requestId: string; reply: Promise<testing.Reply>; report: Promise<testing.Report> }
>;
true satisfies Keeps<testing.Reply, Answer & { body: Readable; error: (FunctionError & { payload: Buffer }) | null }>;
true satisfies Keeps<testing.Report, Report & { fault?: FunctionError }>;
true satisfies Keeps<
  testing.InvocationResult,
  Report & Answer & Strings<"requestId" | "payload"> & { bytes: Buffer; error: FunctionError | null }
>;
