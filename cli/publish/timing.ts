/** Every wait and time limit of publishing, in milliseconds. */
export const TIMING = {
  /** Lambda's control plane takes 15 calls a second in a region, and others may be calling too. */
  betweenCalls: 100,
  /** Waits before a retry, or a look for a result, double from the first to the longest. */
  firstWait: 200,
  longestWait: 10_000,
  /** Silence after which the user is told which region is not answering. */
  notice: 10_000,
  /** Silence after which a call is given up. */
  callSilence: 30_000,
  /** The same for an upload. The system may still be sending megabytes that it has buffered. */
  uploadSilence: 120_000,
  /** Silence after which an upload no longer holds back the ones that wait for their turn. */
  uploadStall: 15_000,
  /** An upload's speed is judged only after this long. */
  uploadTrial: 10_000,
  /** AWS refuses a signature after 5 minutes. An upload must be expected to end before this. */
  uploadLimit: 240_000,
  /** How long a run waits for a version whose request got no clear answer. */
  waitForVersion: 150_000,
  /** After this long, such a request counts as lost, and a later run may send it again. */
  requestLost: 300_000,
  functionUpdate: 600_000,
};

/** The wait after a number of tries. The jitter keeps parallel jobs from retrying in step. */
export function backoffMs(tries: number): number {
  return Math.min(TIMING.longestWait, TIMING.firstWait * 2 ** tries) * (0.5 + Math.random() / 2);
}
