import { ownEntry } from "./entry.ts";
import { readSettings } from "./settings.ts";
import { configuredSinks } from "./sinks/index.ts";
import { reasonFor, type Sink } from "./sinks/sink.ts";
import { ConfigInvalid } from "./variables.ts";

/** Reads the settings, sends each sink one record, and returns the exit status. */
export async function healthCheck(): Promise<number> {
  try {
    const { requestTimeoutMs } = readSettings();
    const sinks = configuredSinks();
    if (sinks.length === 0) throw new ConfigInvalid("No sink's variables are set.");
    const problems = await Promise.all(sinks.map((sink) => problemWith(sink, requestTimeoutMs)));
    for (const [index, { name }] of sinks.entries())
      console.log(`${name}: ${problems[index] ?? "ok"}`);
    return problems.some(Boolean) ? 1 : 0;
  } catch (error) {
    if (!(error instanceof ConfigInvalid)) throw error;
    console.error(error.message);
    return 2;
  }
}

async function problemWith(sink: Sink, timeoutMs: number): Promise<string | undefined> {
  const batch = {
    id: crypto.randomUUID(),
    time: new Date(),
    lines: [sink.encode(ownEntry("healthCheck", {}))],
  };
  try {
    const { again = [], rejected = 0 } = await sink.send(
      batch,
      AbortSignal.timeout(sink.timeoutMs ?? timeoutMs),
    );
    return again.length + rejected > 0 ? "failed (the record was rejected)" : undefined;
  } catch (error) {
    return `failed (${reasonFor(error)})`;
  }
}
