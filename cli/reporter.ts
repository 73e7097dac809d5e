/** Progress and warnings. The CLI prints them; a library call drops them, unless it is given one. */
export interface Reporter {
  /** Shows `label` for as long as `work` runs. `status` adds a detail, such as a percentage. */
  step<T>(label: string, work: (status: (detail: string) => void) => Promise<T>): Promise<T>;
  note(message: string): void;
  warn(message: string): void;
}

/** A reporter as a caller of the library gives it. Every part is optional. */
export interface ReporterOption extends Partial<Omit<Reporter, "step">> {
  /** Called as a step starts. To see it end, call `work` and return or await the result. */
  step?(label: string, work: (status?: (detail: string) => void) => Promise<unknown>): unknown;
}

export const silentReporter: Reporter = {
  step: (_label, work) => work(() => {}),
  note() {},
  warn() {},
};
