// Stands in for AWS's Node runtime. It runs inside the sandbox, on the same loop as the runtime layers.

import { STREAMING } from "../../../sdk/internal/streaming.ts";
import { MARK } from "../../../sdk/runtime/child.ts";
import { type Context, type Handler, loadHandler, runRuntime } from "../../../sdk/runtime.ts";

type Callback = (error?: unknown, result?: unknown) => void;
type CallbackHandler = (event: unknown, context: Context, callback: Callback) => unknown;

const takesCallbacks = Number(/nodejs(\d+)/.exec(process.env.AWS_EXECUTION_ENV ?? "")?.[1]) < 24;

void runRuntime({
  async init() {
    // AWS's runtime sets no such variable, and plain Node forks without it.
    delete process.env[MARK];
    // AWS's runtime does not look for TypeScript files.
    const handler = await loadHandler({ extensions: ["", ".js", ".mjs", ".cjs"] });
    if (STREAMING in handler || (handler.length >= 3 && !takesCallbacks)) return handler;
    return asOnLambda(handler);
  },
});

function asOnLambda(handler: CallbackHandler): Handler {
  return async (event, context) => {
    const result = await new Promise((resolve, reject) => {
      const done: Callback = (error, value) => (error ? reject(error) : resolve(value));
      if (takesCallbacks) {
        Object.assign(context, {
          done,
          succeed: resolve,
          fail: reject,
          callbackWaitsForEmptyEventLoop: true,
        });
      }
      const returned = handler(event, context, done);
      if (handler.length < 3 || returned instanceof Promise)
        Promise.resolve(returned).then(resolve, reject);
    });
    // Our loop would stream a returned stream. AWS's sends it as JSON, like anything else.
    return Symbol.asyncIterator in Object(result) ? JSON.parse(JSON.stringify(result)) : result;
  };
}
