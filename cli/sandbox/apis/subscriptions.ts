import * as z from "zod";
import { sendJson } from "../http.ts";
import type { Subscription } from "../telemetry/subscriber.ts";
import { identify } from "./extensions.ts";
import { type Exchange, Refusal, type Route, readJson } from "./route.ts";

export const TELEMETRY_ROUTE: Route = [
  "PUT",
  /^\/2022-07-01\/telemetry\/?$/,
  (exchange) => subscribe(exchange, "telemetry"),
];
export const LOGS_ROUTE: Route = [
  "PUT",
  /^\/2020-08-15\/logs\/?$/,
  (exchange) => subscribe(exchange, "logs"),
];

const port = z
  .int()
  .min(1)
  .max(65_535)
  .refine((value) => value !== 9001, "Port 9001 is reserved");
const URI = /^http:\/\/sandbox(?:\.localdomain)?:(\d+)(\/[!-~]*)?$/;

function requestSchema(api: Subscription["api"]): z.ZodType<Omit<Subscription, "api" | "name">> {
  const http = z
    .object({
      protocol: z.literal("HTTP"),
      URI: z.string().regex(URI, "Expected http://sandbox.localdomain:<port>[/path]"),
      method: z.enum(api === "logs" ? ["POST", "PUT"] : ["POST"]).default("POST"),
    })
    .transform(({ URI: uri, method }) => {
      const [, number, path = "/"] = URI.exec(uri) ?? [];
      return { port: Number(number), http: { method, path } };
    });
  const tcp = z.object({ protocol: z.literal("TCP"), port });
  return z.object({
    schemaVersion:
      api === "logs"
        ? z.enum(["2020-08-15", "2021-03-18"]).default("2020-08-15")
        : z.enum(["2022-07-01", "2022-12-13", "2025-01-29"]),
    types: z.array(z.enum(["platform", "function", "extension"])).min(1),
    destination: z
      .discriminatedUnion("protocol", [http, tcp])
      .refine(
        (destination) => port.safeParse(destination.port).success,
        "That port is reserved or invalid",
      ),
    buffering: z
      .object({
        timeoutMs: z.int().min(25).max(30_000).default(1000),
        maxBytes: z.int().min(262_144).max(1_048_576).default(262_144),
        maxItems: z.int().min(1000).max(10_000).default(10_000),
      })
      .prefault({}),
  });
}

async function subscribe(exchange: Exchange, api: Subscription["api"]): Promise<void> {
  const { state, settings, telemetry, request, response } = exchange;
  const { name } = identify(exchange);
  const invalid = (message: string): Refusal =>
    new Refusal(400, api === "logs" ? "Logs.ValidationError" : "ValidationError", message);

  const { data, error } = requestSchema(api).safeParse(await readJson(request));
  if (state.phase !== "init") {
    throw new Refusal(
      403,
      `${api === "logs" ? "Logs" : "Telemetry"}.SubscriptionClosed`,
      "Subscriptions are taken only during init.",
    );
  }
  if (!data)
    throw invalid(
      error.issues.map(({ path, message }) => `${path.join(".")}: ${message}`).join("; "),
    );
  if (settings.managedInstances && data.schemaVersion !== "2025-01-29")
    throw invalid("schemaVersion: Managed Instances take only 2025-01-29");
  if (!telemetry.subscribe({ ...data, api, name })) {
    throw invalid("An extension cannot use both the Telemetry API and the Logs API.");
  }
  sendJson(response, 200, "OK");
}
