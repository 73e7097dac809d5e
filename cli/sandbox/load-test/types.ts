/** What became of one subject: a package, a program, or what Lambda starts. */
export interface Verdict {
  subject: string;
  status: "passed" | "failed" | "skipped";
  /** The cause, in one line. Null for most that passed. */
  reason: string | null;
  fix?: string;
  /** For a failure: no variable, network or other layer could be all that is missing. */
  certain?: boolean;
  /** The names that were imported. */
  imports?: string[];
  /** What the import or the init took. */
  ms?: number;
  memoryMb?: number;
}

/** A package to import. */
export interface Importable {
  subject: string;
  /** None if it has nothing to import. */
  modules: string[];
  /** For Node: which of `require` and `import` it offers. The default is both. */
  ways?: string[];
  /** Some packages work only once the one that uses them is loaded. These are tried first on a failure. */
  users?: string[];
  /** Packages that it expects someone else to supply. */
  peers?: string[];
  /** The function may never import it by this name, so no failure is certain. */
  mayBeUnused?: boolean;
  /** Its root entry is its command, which may exit when it has no arguments. */
  isCommand?: boolean;
}

export function skipped(subject: string, reason: string): Verdict {
  return { subject, status: "skipped", reason };
}
