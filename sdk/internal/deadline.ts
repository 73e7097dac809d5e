/**
 * Waits for `work`, but not past `deadlineMs` (epoch milliseconds). Tells whether it finished.
 * Work that is late carries on, and `onLateError` hears if it fails.
 */
export function finishesBy(
  deadlineMs: number,
  work: PromiseLike<unknown>,
  onLateError: (error: unknown) => void = () => {},
): Promise<boolean> {
  return new Promise((resolve, reject) => {
    let fail: (error: unknown) => void = reject;
    const timer = setTimeout(
      () => {
        fail = onLateError;
        resolve(false);
      },
      Math.min(Math.max(0, deadlineMs - Date.now()), 2 ** 31 - 1),
    );
    Promise.resolve(work)
      .then(
        () => resolve(true),
        (error) => fail(error),
      )
      .finally(() => clearTimeout(timer));
  });
}
