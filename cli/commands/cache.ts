import { type CacheOptions, cache } from "../api/cache.ts";
import { cacheOutcome } from "../ui/cache.ts";
import type { Run } from "./spec.ts";

export const run: Run<CacheOptions> = async ({ args: [action, ...kinds] }) =>
  cacheOutcome(
    await cache({
      action: action as CacheOptions["action"],
      kinds: kinds.length > 0 ? kinds : undefined,
    }),
  );
