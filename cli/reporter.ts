/** How work in progress reaches the user, without the code that does it printing anything. */
export interface Reporter {
  /** Shows `label` for as long as `work` runs. `status` adds a detail, such as a percentage. */
  step<T>(label: string, work: (status: (detail: string) => void) => Promise<T>): Promise<T>;
  note(message: string): void;
  warn(message: string): void;
}

export const silentReporter: Reporter = {
  step: (_label, work) => work(() => {}),
  note() {},
  warn() {},
};
