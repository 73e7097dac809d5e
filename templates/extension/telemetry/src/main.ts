import { runExtension } from "layerkit/extension";

let lines: unknown[] = [];

function flush(): void {
  if (lines.length === 0) return;
  // Send them somewhere here, and keep them until that has succeeded.
  console.log(`collected: ${JSON.stringify(lines)}`);
  lines = [];
}

await runExtension({
  onTelemetry(events) {
    for (const { type, record } of events) {
      if (type === "function") lines.push(record);
      if (type === "platform.report")
        console.log(`${record.requestId} took ${record.metrics.durationMs} ms`);
    }
  },
  // The caller has its answer by now, so this adds nothing to their wait.
  onRuntimeDone: flush,
  onShutdown: flush,
});
