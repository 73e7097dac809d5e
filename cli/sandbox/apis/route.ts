import type { IncomingMessage, ServerResponse } from "node:http";
import { readBody, sendJson } from "../http.ts";
import type { Settings } from "../settings.ts";
import type { State } from "../state.ts";
import type { Telemetry } from "../telemetry/hub.ts";

export interface Api {
  state: State;
  settings: Settings;
  telemetry: Telemetry;
}

export interface Exchange extends Api {
  request: IncomingMessage;
  response: ServerResponse;
  /** What the route's pattern captured. */
  captured: string;
}

export type Route = [
  method: string,
  path: RegExp,
  handle: (exchange: Exchange) => Promise<void> | void,
];

/** Thrown by a route to answer as Lambda does when it refuses a call. */
export class Refusal extends Error {
  readonly status: number;
  readonly errorType: string;

  constructor(status: number, errorType: string, message: string) {
    super(message);
    this.status = status;
    this.errorType = errorType;
  }
}

export function accept(response: ServerResponse): void {
  sendJson(response, 202, { status: "OK" });
}

const MAX_MESSAGE_BYTES = 1 << 20;

/** The body as JSON, or `undefined` if it is something else. */
export async function readJson(request: IncomingMessage): Promise<unknown> {
  const body = await readBody(request, MAX_MESSAGE_BYTES);
  try {
    return JSON.parse(String(body));
  } catch {
    return undefined;
  }
}
