import { microseconds } from "../entry.ts";
import { endpoint, required, text } from "../variables.ts";
import { deliver, type Sink } from "./sink.ts";

export function openObserve(): Sink | undefined {
  if (!text("O2_ORGANIZATION_ID", "O2_AUTHORIZATION_HEADER")) return undefined;
  const organization = required("O2_ORGANIZATION_ID", /^[\w.-]+$/, "the organization's id");
  const authorization = required(
    "O2_AUTHORIZATION_HEADER",
    /^[ -~]+$/,
    'a header\'s value, such as "Basic …"',
  );
  const stream = required("O2_STREAM", /^[\w.-]+$/, "a stream's name", "default");
  const url = `${endpoint("O2_ENDPOINT") ?? "https://api.openobserve.ai"}/api/${organization}/${stream}/_json`;
  const headers = { authorization, "content-type": "application/json" };

  return {
    name: "OpenObserve",
    limits: { lines: 10_000, bytes: 4 << 20 },
    encode: (entry) =>
      JSON.stringify({
        _timestamp: microseconds(entry),
        type: entry.type,
        record: entry.record,
        requestId: entry.requestId,
      }),
    async send({ lines }, signal) {
      const request = new Request(url, { method: "POST", headers, body: `[${lines.join(",")}]` });
      const { status = [] } = await deliver<{ status: { failed?: number }[] }>(
        request,
        signal,
        (code) => code === 400 || code === 413,
      );
      // It does not say which ones failed.
      return { rejected: status.reduce((total, { failed = 0 }) => total + failed, 0) };
    },
  };
}
