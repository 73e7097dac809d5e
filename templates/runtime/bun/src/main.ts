import { loadHandler, runRuntime } from "layerkit/runtime";

await runRuntime({
  // Runs once. Return the function that serves each event.
  async init() {
    const handler = await loadHandler();
    return (event, context) => {
      console.log("serving", context.awsRequestId);
      return handler(event, context);
    };
  },
});
