// The external half. It sends each invocation's summary once the caller has had the response.
import { runExtension } from "layerkit/extension";
import { type Call, takeCalls } from "./calls.ts";

const {
  HTTP_MONITOR_URL: url,
  HTTP_MONITOR_AUTHORIZATION: authorization,
  AWS_LAMBDA_FUNCTION_NAME: functionName,
} = process.env;
const MAX_WAIT_MS = 1000;

let hearsRuntimeDone = false;
let lastRequestId: string | undefined;

function checkSettings(): void {
  const isSafe = /^(https:\/\/[^/@]+|http:\/\/(localhost|127(\.\d+){3}|\[::1\])(:\d+)?)(\/|$)/.test(
    url ?? "",
  );
  if (!url || (isSafe && URL.canParse(url))) return;
  throw Object.assign(
    new Error("HTTP_MONITOR_URL must be an https address, or an http one on loopback."),
    { name: "ConfigInvalid" },
  );
}

/** Sends a summary for `finished`, and one for any other invocation whose calls have ended since. */
async function report(finished?: string): Promise<void> {
  const { calls, truncated } = takeCalls();
  const byInvocation = new Map<string | undefined, Call[]>(finished ? [[finished, []]] : []);
  for (const { requestId = finished ?? lastRequestId, ...call } of calls) {
    if (!byInvocation.get(requestId)?.push(call)) byInvocation.set(requestId, [call]);
  }
  await Promise.all(
    [...byInvocation].map(([requestId, own]) =>
      send(
        JSON.stringify({ type: "http-monitor", functionName, requestId, calls: own, truncated }),
      ),
    ),
  );
}

/** What cannot be sent goes to the log instead. */
async function send(body: string): Promise<void> {
  const headers = { "content-type": "application/json", ...(authorization && { authorization }) };
  const request = {
    method: "POST",
    headers,
    body,
    redirect: "error",
    signal: AbortSignal.timeout(MAX_WAIT_MS),
  } as const;
  const response = url ? await fetch(url, request).catch(() => undefined) : undefined;
  if (!response?.ok) console.log(body);
  await response?.body?.cancel();
}

await runExtension({
  onInit({ runtimeDone }) {
    checkSettings();
    hearsRuntimeDone = runtimeDone;
  },
  // Where Lambda does not say when the function is done, its calls are reported a little later.
  async onInvoke({ requestId }) {
    if (!hearsRuntimeDone) await report();
    lastRequestId = requestId;
  },
  telemetry: { types: ["platform"] },
  onTelemetry: () => (hearsRuntimeDone ? undefined : report()),
  onRuntimeDone: ({ requestId }) => report(requestId),
  onShutdown: () => report(),
});
