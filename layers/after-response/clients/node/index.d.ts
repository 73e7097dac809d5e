/** Queues `job` to run after the response has gone. Jobs run one at a time, in order. */
export function afterResponse(job: () => unknown): void;

/** Replaces what is done with a job's error. The default logs it. */
export function onJobError(handler: (error: unknown) => unknown): void;
