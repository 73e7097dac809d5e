// /var/runtime/index.mjs: stands in for AWS's Node client, inside the sandbox. It keeps that client's
// quirks, which the loop of our own runtime layers repairs.

import { existsSync } from "node:fs";
import { delimiter, resolve } from "node:path";
import { lambdaClient } from "../../../../sdk/internal/client.ts";
import { writeOutputAtOnce } from "../../../../sdk/internal/output.ts";
import { nextInvocation, reportInitError } from "../../../../sdk/runtime/api.ts";
import { patchConsole } from "../../../../sdk/runtime/console.ts";
import { contextMaker } from "../../../../sdk/runtime/context.ts";
import { createInvokeStore, invocationValues } from "../../../../sdk/runtime/invoke-store.ts";
import { importFromFolders } from "../../../../sdk/runtime/layer-packages.ts";
import { streamingGlobals } from "../../../../sdk/runtime/streaming.ts";
import { type Platform, warn } from "./platform.ts";
import { runVersion3 } from "./version-3.ts";
import { runVersion4 } from "./version-4.ts";

const { env } = process;

// AWS's build of Node searches NODE_PATH for `import` too.
importFromFolders(
  (env.NODE_PATH ?? "")
    .split(delimiter)
    .map((folder) => resolve(folder))
    .filter((folder) => folder.endsWith("node_modules") && existsSync(folder)),
);
writeOutputAtOnce();

const client = lambdaClient();
const concurrency = Number(env.AWS_LAMBDA_MAX_CONCURRENCY);
const store = createInvokeStore(concurrency > 0);
const makeContext = contextMaker(env);
if (!/^(1|true)$/.test(env.AWS_LAMBDA_NODEJS_NO_GLOBAL_AWSLAMBDA ?? "")) {
  const global = globalThis as { awslambda?: object };
  global.awslambda = { ...global.awslambda, InvokeStore: store, ...streamingGlobals };
}

const platform: Platform = {
  logError: patchConsole(store, env),
  reportInitError: (error) => reportInitError(client, error),
  async serve(answer) {
    for (;;) {
      const invocation = await nextInvocation(client, warn);
      const { headers } = invocation;
      const traceId = headers["lambda-runtime-trace-id"];
      // With overlapping invocations, one variable cannot hold their trace ids.
      if (traceId && !concurrency) env._X_AMZN_TRACE_ID = traceId;
      else delete env._X_AMZN_TRACE_ID;
      const answered = store.run(invocationValues(headers), () =>
        answer(invocation, makeContext(headers)),
      );
      // On Managed Instances it asks again at once, and Lambda keeps to the limit.
      if (!concurrency) await answered;
    }
  },
};

const major = Number(/nodejs(\d+)/.exec(env.AWS_EXECUTION_ENV ?? "")?.[1]);
// Not awaited: a handler that can never finish must end the process with status 0, not Node's 13.
void (major < 24 && !concurrency ? runVersion3 : runVersion4)(platform);
