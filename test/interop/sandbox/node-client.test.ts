// The stand-in for AWS's Node client must do what that client does, in both of its versions.
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { repoRoot } from "../../support/cli.ts";
import { engine } from "../../support/engines.ts";
import { tempFolder, writeFiles } from "../../support/project.ts";
import { recordRuntime } from "../../support/runtime-api.ts";
import { CASES } from "../contract/javascript-cases.ts";
import { summarise } from "../contract/summary.ts";
import { awsNodeRuntime, awsNodeRuntime3 } from "../tools/aws-runtimes.ts";

const script = (source, more) => ({ files: { "index.js": source }, events: ["1", "2"], ...more });
const streaming = (handler) => script(`exports.handler = awslambda.streamifyResponse(${handler})`);
/** Its log tells whether an invocation's timer ran before the next invocation began. */
const timer = (handler) =>
  script(
    `let log = []; const later = (event) => { log.push("start " + event); setTimeout(() => log.push("timer " + event), 500) };
    exports.handler = ${handler}`,
  );

const QUIRKS = {
  "a plain return": script("exports.handler = (event) => ({ event })"),
  "a promise from a handler that is not async": script("exports.handler = (event) => Promise.resolve(event)"),
  "a throw from a handler that is not async": script("exports.handler = () => { throw new RangeError('no') }"),
  "the context's members": script("exports.handler = async (event, context) => Object.keys(context).sort()"),
  "a rejection with nothing": script("exports.handler = () => Promise.reject()"),
  "a handler that is a function's member": script("const f = () => {}; f.handler = async () => 1; module.exports = f"),
  "a folder with the handler's name": {
    files: { "index/index.js": "exports.handler = async () => 'folder'", "index.mjs": "export const handler = 1" },
    wording: false,
  },
  "end with a prelude and no write": streaming(
    "async (event, stream) => void awslambda.HttpResponseStream.from(stream, { statusCode: 404 }).end('gone')",
  ),
  "end with an object": streaming("async (event, stream) => void stream.end({ a: 1 })"),
  "a streaming handler that is not async": streaming("(event, stream) => void stream.write('a')"),
  "a streaming handler that returns a value": {
    ...streaming("async (event, stream) => stream.end() && 1"),
    logs: true,
  },
  "end with an encoding": streaming("async (event, stream) => void stream.end('6869', 'hex')"),
  "what the stream is": streaming(
    "async (event, s) => void s.end(JSON.stringify([s instanceof require('stream'), typeof s.pipe, s.writable, s.writableEnded]))",
  ),
};

const CALLBACKS = {
  "a callback waits for timers": timer("(event, context, callback) => { later(event); callback(null, log) }"),
  "a callback that is told not to wait": timer(
    "(event, context, callback) => { context.callbackWaitsForEmptyEventLoop = false; later(event); callback(null, log) }",
  ),
  "context.succeed does not wait": timer("(event, context) => { later(event); context.succeed(log) }"),
  "a stream waits for timers": timer(
    "awslambda.streamifyResponse(async (event, stream) => { later(event); stream.end(String(log)) })",
  ),
  "a callback with an error": script("exports.handler = (event, context, callback) => callback(event > 1 ? 0 : 'no')"),
  "a callback and a promise": script("exports.handler = async (event, context, callback) => (callback(null, 1), 2)"),
  "context.fail and context.done": script("exports.handler = (event, c) => event > 1 ? c.done(null, 1) : c.fail()"),
};

const without = (cases, ...names) =>
  Object.fromEntries(Object.entries(cases).filter(([name]) => !names.includes(name)));
// Lambda's build of Node does this, and not the client.
const SHARED = without(CASES, "a layer's packages by import");
// Client 3.3.0 fails on a wrong mark with a ReferenceError of its own, has no InvokeStore, and logs
// the request id "undefined" during init. The stand-in does these three as version 4 does.
const FOR_3 = without(SHARED, "a wrong streaming mark", "the context", "text logs");

const [node24, client4] = await awsNodeRuntime();
describe.each([
  ["nodejs24.x", node24, () => client4, { ...SHARED, ...QUIRKS }],
  [
    "nodejs20.x",
    await engine("node", "20.20.2"),
    () => awsNodeRuntime3(tempFolder()),
    { ...FOR_3, ...QUIRKS, ...CALLBACKS },
  ],
])("%s", (runtime, node, awsClient, cases) => {
  test.each(Object.keys(cases))("%s", async (name) => {
    const { files, layer = {}, handler, events, env } = cases[name];
    const [task, NODE_PATH] = [tempFolder(files), join(tempFolder(), "node_modules")];
    writeFiles(NODE_PATH, layer);
    const options = { task, handler, events, env: { ...env, NODE_PATH, AWS_EXECUTION_ENV: `AWS_Lambda_${runtime}` } };
    async function run(client) {
      const result = await recordRuntime([node, "--no-experimental-require-module", client], options);
      return [...summarise(result, cases[name]).map((line) => line.replace(/Require stack:.*/s, "")), result.exitCode];
    }
    const [theirs, ours] = await Promise.all([run(awsClient()), run(join(repoRoot, "lib/cli/node-client.mjs"))]);
    expect(theirs.length).toBeGreaterThan(1);
    expect(ours).toEqual(theirs);
  });
});
