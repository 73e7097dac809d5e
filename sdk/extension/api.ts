import { accepted, type Client } from "../internal/client.ts";
import type { InvokeEvent, Registration, ShutdownEvent } from "./events.ts";

const BASE = "/2020-01-01/extension";

export async function register(
  client: Client,
  name: string,
  events: string[],
): Promise<Registration> {
  const headers = { "Lambda-Extension-Name": name, "Lambda-Extension-Accept-Feature": "accountId" };
  const reply = await client.request(
    "POST",
    `${BASE}/register`,
    headers,
    JSON.stringify({ events }),
  );
  const details = JSON.parse(accepted(reply, `to register "${name}"`).payload.toString());
  return { ...details, name, extensionId: reply.headers["lambda-extension-identifier"] };
}

export async function nextEvent(
  client: Client,
  { extensionId }: Registration,
): Promise<InvokeEvent | ShutdownEvent> {
  const headers = { "Lambda-Extension-Identifier": extensionId };
  const reply = await client.request("GET", `${BASE}/event/next`, headers);
  return JSON.parse(accepted(reply, "the next event").payload.toString());
}

export async function reportError(
  client: Client,
  { extensionId }: Registration,
  phase: "init" | "exit",
  thrown: unknown,
): Promise<void> {
  const error = thrown instanceof Error ? thrown : new Error(String(thrown));
  const errorType = `Extension.${String(error.name).replace(/^Extension\.|[^A-Za-z]/g, "") || "Error"}`;
  await client.request(
    "POST",
    `${BASE}/${phase}/error`,
    {
      "Lambda-Extension-Identifier": extensionId,
      "Lambda-Extension-Function-Error-Type": errorType,
    },
    JSON.stringify({
      errorType,
      errorMessage: error.message,
      stackTrace: error.stack?.split("\n"),
    }),
  );
}
