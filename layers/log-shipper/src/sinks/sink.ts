import type { Entry } from "../entry.ts";

/** Encoded entries, sent together. A batch that is sent again keeps its `id` and `time`. */
export interface Batch {
  id: string;
  time: Date;
  lines: string[];
}

export interface Receipt {
  /** Those that must be sent again. */
  again?: string[];
  /** How many were refused for good. */
  rejected?: number;
}

export interface Sink {
  name: string;
  limits: { lines: number; bytes: number; lineBytes?: number };
  timeoutMs?: number;
  encode(entry: Entry): string;
  /** Throws if the batch was not taken: a `Refused`, or else whatever `fetch` threw. */
  send(batch: Batch, signal: AbortSignal): Promise<Receipt>;
}

export class Refused extends Error {
  /** Sending it again could not help. */
  readonly final: boolean;
  readonly retryAfterMs: number;

  constructor({ status, headers }: Response, final: boolean) {
    super(`status ${status}`);
    this.final = final;
    const after = headers.get("retry-after") ?? "";
    this.retryAfterMs = Number(after) * 1000 || Date.parse(after) - Date.now() || 0;
  }
}

/** The body of a successful reply, as JSON if it is that. A failure's body may echo a credential, and is never shown. */
export async function deliver<Reply>(
  request: Request,
  signal: AbortSignal,
  isFinal: (status: number, body: string) => boolean,
): Promise<Partial<Reply>> {
  // A redirect would take the credentials elsewhere.
  const response = await fetch(request, { signal, redirect: "manual" });
  const body = await response.text();
  if (!response.ok) throw new Refused(response, isFinal(response.status, body));
  try {
    return Object(JSON.parse(body));
  } catch {
    return {};
  }
}

/** Why a request failed, in words that hold no address or header. */
export function reasonFor(error: unknown): string {
  const { code, name } = Object(error);
  return error instanceof Refused
    ? error.message
    : name === "TimeoutError"
      ? "no answer in time"
      : String(code ?? name);
}
