import { UserError } from "../errors.ts";
import { plural } from "../format.ts";
import { type Finding, isError } from "./finding.ts";

/** The checks have stopped a build or a publish. */
export class CheckFailed extends UserError {
  override readonly findings: readonly Finding[];
  /** The message without the first finding, for where they are all shown. */
  readonly summary: string;

  constructor(subject: string, findings: readonly Finding[]) {
    const errors = findings.filter(isError);
    const summary = `The checks found ${plural(errors.length, "error")} in ${subject}.`;
    const first = [`[${errors[0]?.rule}]`, errors[0]?.path, errors[0]?.message]
      .filter(Boolean)
      .join(" ");
    super(
      "check-failed",
      `${summary} ${first}`,
      'If one does not apply, list it in "check.ignore" in layer.json, or for a zip give --ignore RULE.',
    );
    this.findings = findings;
    this.summary = summary;
  }
}

export function stopOnErrors(subject: string, findings: readonly Finding[]): void {
  if (findings.some(isError)) throw new CheckFailed(subject, findings);
}
