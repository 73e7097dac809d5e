import { setTimeout as sleep } from "node:timers/promises";
import { UserError } from "../../errors.ts";
import type { Reporter } from "../../reporter.ts";
import { backoffMs, TIMING } from "../timing.ts";
import { explain, isSignatureLate, isThrottled, isUnclear, needsNewSignature } from "./failures.ts";
import { redactedError } from "./redact.ts";

const MAX_THROTTLED_ATTEMPTS = 10;
const MAX_ATTEMPTS = 3;

/** One try of a call. It can be handed to the SDK's `send` as its options. */
export interface Attempt {
  abortSignal: AbortSignal;
  /** Says that data is moving, which starts the time limit anew. */
  progress(): void;
}

interface CallOptions {
  /** How long nothing may happen. */
  silenceMs?: number;
  /** Asked after an unclear failure. Most calls do no harm when they are made twice. */
  mayRepeat?(): boolean;
  /** Values that no error may quote. */
  secrets?: readonly string[];
}

/**
 * Makes one call, within the rate limit, with the retries that the SDK would make. `action` is its
 * IAM name, for messages.
 */
export type Call = <T>(
  action: string,
  send: (attempt: Attempt) => Promise<T>,
  options?: CallOptions,
) => Promise<T>;

export function createCaller(
  region: string,
  reporter: Reporter,
  credentials: () => readonly string[],
): Call {
  let nextSlot = 0;
  let nextNotice = 0;

  function sayWaiting(): void {
    if (performance.now() < nextNotice) return;
    nextNotice = performance.now() + TIMING.callSilence;
    reporter.note(`Still waiting for ${region}.`);
  }

  return async (action, send, options = {}) => {
    const { silenceMs = TIMING.callSilence, mayRepeat = () => true, secrets = [] } = options;
    for (let attempts = 1; ; attempts++) {
      const slot = Math.max(nextSlot, performance.now());
      nextSlot = slot + TIMING.betweenCalls;
      await sleep(Math.max(0, slot - performance.now()));
      try {
        return await watched(send, silenceMs, sayWaiting);
      } catch (thrown) {
        if (thrown instanceof UserError) throw thrown;
        const cause = redactedError(thrown, [...credentials(), ...secrets]);
        const error = explain(cause, action, region);
        // An upload that outlived its signature would do so again.
        const wasTooSlow = isSignatureLate(error) && performance.now() - slot > TIMING.uploadLimit;
        const repeatable = isUnclear(error) ? mayRepeat() : needsNewSignature(error) && !wasTooSlow;
        const allowed = isThrottled(error) ? MAX_THROTTLED_ATTEMPTS : repeatable ? MAX_ATTEMPTS : 1;
        if (attempts >= allowed) throw error;
        const askedMs = Math.min(60, cause.retryAfterSeconds ?? 0) * 1000;
        await sleep(Math.max(backoffMs(attempts), askedMs));
      }
    }
  };
}

/** Ends the attempt when it has made no progress for `silenceMs`. */
async function watched<T>(
  send: (attempt: Attempt) => Promise<T>,
  silenceMs: number,
  onSlow: () => void,
): Promise<T> {
  const controller = new AbortController();
  const silence = new Error(`nothing was heard for ${silenceMs / 1000} seconds`);
  const timers = [
    setTimeout(onSlow, TIMING.notice),
    setTimeout(() => controller.abort(silence), silenceMs),
  ];
  const progress = (): void => timers.forEach((timer) => void timer.refresh());
  try {
    return await send({ abortSignal: controller.signal, progress });
  } catch (error) {
    const timedOut = controller.signal.aborted;
    // AWS may refuse a request while its body is still being sent.
    controller.abort();
    throw timedOut ? silence : error;
  } finally {
    timers.splice(0).forEach(clearTimeout);
  }
}
