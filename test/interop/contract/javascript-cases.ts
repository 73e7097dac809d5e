// Each case runs on aws-lambda-ric and on our Bun, Node and Deno layers, and all must do the same.
// Where we differ on purpose, `ours` is what we do instead, and `differs` is its row in docs/runtimes.md.

const esm = (source) => ({ "index.mjs": source });
const handler = (body) => esm(`export const handler = async (event, context) => { ${body} };`);
const streaming = (body) =>
  esm(`export const handler = awslambda.streamifyResponse(async (event, stream, context) => { ${body} });`);
const twice = ["1", "2"];
const OCTETS = "streamed application/octet-stream";
const JSON_TYPE = "application/json";
const PRELUDE = "streamed application/vnd.awslambda.http-integration-response";
const LOGGING = handler(`console.log("a %s", "b", { c: 1 }); console.debug("two\\nlines"); console.warn({ d: [1] });
  console.trace(1); console.fatal("é"); console.log()`);

export const CASES = {
  "an ES module": { files: handler("return event"), events: ['{"a":"é☃😀"}', "null", '"text"'] },
  "CommonJS in .js": { files: { "index.js": "exports.handler = () => require('node:path').basename(__filename)" } },
  "module.exports, in .cjs": {
    files: { "index.cjs": "const made = () => ({ handler: async () => 1 }); module.exports = made()" },
  },
  ".js in a package of type module": {
    files: { "package.json": '{"type":"module"}', "index.js": "export const handler = () => 1" },
  },
  ".js before .mjs": { files: { "index.js": "exports.handler = () => 'js'", ...handler("return 'mjs'") } },
  "folders and nested exports": {
    files: { "src/a.b/app.mjs": "export const x = { y: () => 1 }" },
    handler: "src/a.b/app.x.y",
  },
  "a default export": { files: esm("export default () => 1"), handler: "index.default" },
  "a member of the default export": { files: esm("export default { handler: () => 1 }") },
  "top-level await": {
    files: esm("const n = await new Promise((r) => setTimeout(r, 5, 7)); export const handler = () => n"),
  },
  "the function's own packages": {
    files: {
      "node_modules/own/index.js": "exports.n = 1",
      ...esm('import { n } from "own"; import fs from "fs"; export const handler = () => [n, typeof fs]'),
    },
  },
  "a layer's package by require": {
    layer: { "shared/index.js": "exports.n = 1" },
    files: { "index.js": "exports.handler = () => require('shared').n" },
  },
  "a handler in a layer": {
    layer: { "shared/index.js": "exports.handler = () => 1" },
    files: {},
    handler: "shared.handler",
  },
  "results that are not objects": {
    files: handler("return [undefined, false, '', new Date(0), Buffer.from('a')][event]"),
    events: ["0", "1", "2", "3", "4"],
  },
  "a large event": { files: handler("return event.length"), events: [JSON.stringify("é".repeat(3e6))] },
  "a large result": { files: handler("return 'x'.repeat(6e6)"), events: twice },
  "the context": {
    files: handler(
      "return [Object.entries(context).sort(), context.getRemainingTimeInMillis() > 1e5, process.env._X_AMZN_TRACE_ID, awslambda.InvokeStore.getRequestId()]",
    ),
    events: [
      {
        body: "{}",
        headers: {
          "Lambda-Runtime-Trace-Id": "Root=1",
          "Lambda-Runtime-Client-Context": '{"custom":{"a":"b"}}',
          "Lambda-Runtime-Cognito-Identity": '{"cognitoIdentityId":"i"}',
          "Lambda-Runtime-Aws-Tenant-Id": "t",
        },
      },
      "{}",
    ],
  },

  "an error, and then a success": {
    files: handler("if (event === 1) throw Object.assign(new Error('é\\nx'), { name: 'Mine' }); return event"),
    events: twice,
  },
  "thrown values that are not errors": {
    files: handler("throw [undefined, 'text', 1, { a: 1 }][event]"),
    events: ["0", "1", "2", "3"],
  },
  "a result that JSON cannot hold": {
    files: handler("if (event === 1) { const a = {}; a.a = a; return a } return 1n"),
    events: twice,
  },
  "no such export": { files: handler(""), handler: "index.other" },
  "an export that is no function": { files: esm("export const handler = 1") },
  "a handler string with no dot": { files: {}, handler: "index" },
  "a handler string with ..": { files: {}, handler: "../index.handler", wording: false },
  "no such file": { files: {}, wording: false },
  "a missing require": { files: { "index.js": "require('missing')" }, wording: false },
  "a missing import": { files: esm("import 'missing'"), wording: false },
  "a syntax error": { files: esm("export const = ;"), wording: false },
  "a syntax error in CommonJS": { files: { "index.cjs": "exports.handler = (;" }, wording: false },
  "an error while loading": { files: esm("throw new RangeError('early')") },
  "a callback handler": {
    files: esm("export const handler = (event, context, callback) => callback()"),
    wording: false,
  },
  "a wrong streaming mark": {
    files: esm(
      "export const handler = Object.assign(() => {}, { [Symbol.for('aws.lambda.runtime.handler.streaming')]: 'x' })",
    ),
  },

  "text logs": { files: { "index.mjs": `console.log("init"); ${LOGGING["index.mjs"]}` }, logs: true },
  "JSON logs": { files: LOGGING, env: { AWS_LAMBDA_LOG_FORMAT: "JSON" }, logs: true },
  "a log level": { files: LOGGING, env: { AWS_LAMBDA_LOG_FORMAT: "JSON", AWS_LAMBDA_LOG_LEVEL: "WARN" }, logs: true },
  "an error in text logs": {
    files: handler("throw Object.assign(new TypeError('no'), { code: 'C', more: 1 })"),
    logs: true,
  },
  "an error in JSON logs": {
    files: handler("throw Object.assign(new TypeError('no'), { more: 1 })"),
    env: { AWS_LAMBDA_LOG_FORMAT: "JSON" },
    logs: true,
  },

  "a stream": {
    files: streaming(
      "stream.setContentType('text/plain'); stream.write('é'); stream.write({ a: 1 }); stream.write(Uint8Array.of(33)); stream.end(context.awsRequestId)",
    ),
    events: twice,
  },
  "a stream with a prelude": {
    files: streaming(
      "stream = awslambda.HttpResponseStream.from(stream, { statusCode: 201 }); stream.write('a'); stream.end()",
    ),
  },
  "a stream ended after the handler returns": { files: streaming("setTimeout(() => stream.end('late'), 20)") },
  "a pipeline into the stream": {
    files: streaming(
      "await (await import('node:stream/promises')).pipeline((await import('node:stream')).Readable.from(Array(200).fill('x'.repeat(10_000))), stream)",
    ),
  },
  "an error in mid-stream": {
    files: streaming("stream.write('a'); stream.write('b'); throw new RangeError('late')"),
    events: twice,
  },
  "an error before the stream starts": { files: streaming("throw new RangeError('early')") },
  "a content type set too late": {
    files: streaming("stream.write('a'); await new Promise((r) => setTimeout(r, 20)); stream.setContentType('x')"),
  },

  "an empty stream with a prelude": {
    files: streaming("awslambda.HttpResponseStream.from(stream, { statusCode: 204 }).end()"),
    differs: "A streamed response with no body",
    ours: [`r1/response ${PRELUDE} {"statusCode":204}${"\0".repeat(8)}`],
  },
  "returned streams": {
    files:
      handler(`async function* parts() { yield "a"; yield new Uint8Array([98]); if (event === 3) throw new RangeError("late") }
      return event === 2 ? new Response("web").body : parts()`),
    events: ["1", "2", "3"],
    differs: "A returned stream",
    ours: [
      `r1/response ${OCTETS} ab`,
      `r2/response ${OCTETS} web`,
      `r3/response ${OCTETS} ab then RangeError, RangeError: late (trace)`,
    ],
  },
  "an async generator as the handler": {
    files: esm("export async function* handler(event) { if (event === 1) throw new RangeError('early') }"),
    events: twice,
    differs: "A returned stream",
    ours: ["r1/error RangeError: early (trace)", `r2/response ${OCTETS}`],
  },
  TypeScript: {
    files: {
      "index.ts": 'import { n } from "./n.ts"; export const handler = (): number => n',
      "n.ts": "export const n: number = 1",
    },
    differs: "A TypeScript handler",
    ours: [`r1/response ${JSON_TYPE} 1`],
  },
  "a layer's packages by import": {
    layer: {
      "esm/package.json": '{"type":"module","exports":{"./sub":{"import":"./s.js"}}}',
      "esm/s.js": 'export { default } from "cjs"',
      "cjs/index.js": "module.exports = 1",
    },
    files: esm('import n from "esm/sub"; export const handler = async () => [n, (await import("cjs")).default]'),
    differs: "Importing a layer's package",
    ours: [`r1/response ${JSON_TYPE} [1,1]`],
  },
  "a malformed event": {
    files: handler("return event"),
    events: ["{", "2"],
    wording: false,
    differs: "An event that is not JSON",
    ours: ["r1/error SyntaxError (trace)", `r2/response ${JSON_TYPE} 2`],
  },
  "an oversized result": { files: handler("return event === 1 ? 'x'.repeat(7e6) : event"), events: twice },
  "an uncaught exception": {
    files: handler(
      "setTimeout(() => { throw new RangeError('stray') }); await new Promise((r) => setTimeout(r, 60_000))",
    ),
    differs: "An uncaught error",
    ours: ["r1/error RangeError: stray (trace)", "exits"],
  },
  "an unhandled rejection": {
    files: handler("Promise.reject(new RangeError('stray')); await new Promise((r) => setTimeout(r, 60_000))"),
    differs: "An uncaught error",
    ours: ["r1/error Runtime.UnhandledPromiseRejection: RangeError: stray (trace)", "exits"],
  },
};
