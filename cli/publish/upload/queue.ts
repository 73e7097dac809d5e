import { setTimeout as sleep } from "node:timers/promises";
import { MB } from "../../lambda/limits.ts";
import { TIMING } from "../timing.ts";

/** Runs an upload when the link has room for it. The upload calls `moved` as it sends. */
export type UploadQueue = <T>(
  bytes: number,
  upload: (moved: () => void) => Promise<T>,
) => Promise<T>;

/** What may be under way at once before the link's speed is known. */
const FIRST_ALLOWANCE = MB;
/** Such an upload never waits, and its time says nothing about the link. */
const TINY = MB / 16;

/**
 * Uploads share one link, so starting them all at once can make every one of them outlive its
 * signature. The queue keeps under way only what the link was seen to carry well within that time.
 */
export function createUploadQueue(): UploadQueue {
  const running = new Set<{ bytes: number; movedAt: number }>();
  let allowance = FIRST_ALLOWANCE;

  function hasRoomFor(bytes: number): boolean {
    // A silent region uses none of the link. Each upload moves less often when there are more.
    const stalledSince = performance.now() - TIMING.uploadStall * running.size;
    const moving = [...running].filter(({ movedAt }) => movedAt > stalledSince);
    return (
      moving.length === 0 || moving.reduce((sum, each) => sum + each.bytes, bytes) <= allowance
    );
  }

  return async (bytes, upload) => {
    if (bytes <= TINY) return upload(() => {});
    while (!hasRoomFor(bytes)) await sleep(TIMING.betweenCalls);
    const started = performance.now();
    const turn = { bytes, movedAt: started };
    running.add(turn);
    try {
      const result = await upload(() => {
        turn.movedAt = performance.now();
      });
      const bytesPerMs = bytes / (performance.now() - started);
      allowance = Math.max(FIRST_ALLOWANCE, (bytesPerMs * TIMING.uploadLimit) / 4);
      return result;
    } finally {
      running.delete(turn);
    }
  };
}
