/** Something that the person who runs the tests must put right. It is shown without a stack trace. */
export class SetupError extends Error {
  constructor(cause, fix) {
    super(`error: ${cause}\n  fix: ${fix}`);
  }
}
