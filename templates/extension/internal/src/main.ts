import { runInternalExtension } from "layerkit/extension";

const name = "layer-name";

await runInternalExtension(name, {
  onInvoke: ({ requestId }) => console.log(`invoked: ${requestId}`),
  onShutdown: () => console.log(`stopping with ${process.memoryUsage().heapUsed} bytes in use`),
});
