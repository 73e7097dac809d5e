import { cpSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { tempFolder, withMode } from "../../support/project.ts";
import { sandboxWith } from "../../support/sandbox.ts";
import { reply, serve } from "../../support/server.ts";
import { copyAwsPythonRuntime } from "../tools/aws-runtimes.ts";
import { buildLayers } from "../tools/layers.ts";
import { npmPackage } from "../tools/paths.ts";

const layers = await buildLayers(["add bun-runtime", "add log-shipper"], "x86_64");

// Each handler leaves a file, and answers only when there are three.
const NODE = `import fs from "node:fs";
export async function handler(_event, { awsRequestId }) {
  fs.writeFileSync("/tmp/met-" + awsRequestId, "");
  while (fs.readdirSync("/tmp").filter((name) => name.startsWith("met-")).length < 3)
    await new Promise((resolve) => setTimeout(resolve, 20));
  console.log("from " + awsRequestId);
  return awsRequestId;
}`;
const PYTHON = `import glob, time
def handler(event, context):
    open("/tmp/met-" + context.aws_request_id, "w").close()
    while len(glob.glob("/tmp/met-*")) < 3:
        time.sleep(0.02)
    return context.aws_request_id
`;
const RUBY = `def handler(event:, context:)
  File.write("/tmp/met-" + context.aws_request_id, "")
  sleep 0.02 while Dir["/tmp/met-*"].size < 3
  context.aws_request_id
end
`;

/** A wrapper gets the interpreter's command, and here starts AWS's own runtime with it. */
const wrapper = (args) => withMode(0o755, `#!/bin/sh\nexec "$1" ${args}`);
const WRAPPED = { AWS_LAMBDA_EXEC_WRAPPER: "/var/task/wrap" };

const RUNTIMES = {
  "the stand-in for Python": () => ({ task: { "index.py": PYTHON } }),
  "the stand-in for Ruby": () => ({ task: { "index.rb": RUBY } }),
  "bun-runtime": () => ({ layers: [layers.zip("bun-runtime")], code: NODE }),
  "aws-lambda-ric"() {
    const task = tempFolder({ "index.mjs": NODE, wrap: wrapper("/var/task/ric/index.mjs") });
    for (const file of ["index.mjs", "rapid-client.node"])
      cpSync(join(npmPackage("aws-lambda-ric"), file), join(task, "ric", file));
    return { function: task, env: { ...WRAPPED, AWS_LAMBDA_NODEJS_WORKER_COUNT: "2" } };
  },
  awslambdaric() {
    const task = tempFolder({ "index.py": PYTHON, wrap: wrapper("-m awslambdaric index.handler") });
    return { function: task, runtime: copyAwsPythonRuntime(task), env: WRAPPED };
  },
};

async function meet(options) {
  const sandbox = await sandboxWith({ managedInstances: true, concurrency: 3, ...options });
  const results = await Promise.all([1, 2, 3].map(() => sandbox.invoke()));
  expect(
    results.map(({ payload }) => JSON.parse(payload)),
    sandbox.logs.map(({ line }) => line).join("\n"),
  ).toEqual(results.map(({ requestId }) => requestId));
  return { sandbox, results };
}

test.each(Object.keys(RUNTIMES))("%s serves three invocations at once", async (name) => {
  await meet(RUNTIMES[name]());
});

test("our runtime loop goes on serving after all its handlers have hung", async () => {
  const sandbox = await sandboxWith({
    layers: [layers.zip("bun-runtime")],
    code: "export const handler = (hang) => (hang ? new Promise(() => {}) : process.pid)",
    managedInstances: true,
    concurrency: 2,
    timeout: 3,
  });
  const pid = await sandbox.json(false);
  const hung = await Promise.all([sandbox.invoke(true), sandbox.invoke(true)]);
  expect(hung.map(({ status }) => status)).toEqual(["timeout", "timeout"]);
  expect(await sandbox.json(false)).toBe(pid);
});

test("an extension on our SDK registers, and gets every invocation's logs", async () => {
  let shipped = "";
  const { address } = await serve((request, body, response) => {
    shipped += request.headers["content-encoding"] === "gzip" ? gunzipSync(body) : body;
    reply(response, 200, {});
  });
  const { sandbox, results } = await meet({
    layers: [layers.zip("log-shipper")],
    code: NODE,
    env: { OTEL_EXPORTER_OTLP_ENDPOINT: `http://${address}` },
  });
  await sandbox.stop();
  for (const { requestId } of results) expect(shipped).toContain(`from ${requestId}`);
});
