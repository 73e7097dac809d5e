import { runExtension } from "layerkit/extension";

await runExtension({
  onInvoke: ({ requestId }) => console.log(`invoked: ${requestId}`),
  onShutdown: ({ shutdownReason }) => console.log(`stopping: ${shutdownReason}`),
});
