import type { Finding } from "./artifact/finding.ts";
import { cacheFolder } from "./system/cache-folder.ts";

/** What went wrong, as `--json` prints it. */
export interface Problem {
  /** Stable, for programs. */
  code: string;
  message: string;
  fix: string;
}

/** A failure that is no bug of ours. It is shown as its cause and its fix, with no stack trace. */
export class UserError extends Error implements Problem {
  override readonly name = "LayerkitError";
  readonly code: string;
  readonly fix: string;
  readonly exitCode: number = 1;
  /** Failures of other parts of the same work, such as the build for the other architecture. */
  declare others?: UserError[];
  /** What the checks found, if the code is `check-failed`. */
  declare readonly findings?: readonly Finding[];

  constructor(code: string, message: string, fix: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
    this.fix = fix;
  }

  /** Its `cause` is this error, for `--verbose`, and is left out of JSON. */
  toJSON(): Problem {
    const problem = { code: this.code, message: this.message, fix: this.fix };
    return Object.defineProperty(problem, "cause", { value: this });
  }
}

/** Wrong usage or configuration. */
export class UsageError extends UserError {
  override readonly exitCode = 2;
}

/** The `code` of a system error, such as `ENOENT`. */
export function errorCode(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

export function errorMessage(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

type Fault = [cause: string, fix: string];

const SYSTEM_FAULTS: Record<string, Fault> = {
  ENOSPC: ["The disk is full", "Free some space and run the command again."],
  EDQUOT: ["The disk quota is used up", "Free some space and run the command again."],
  EROFS: ["The file system is read-only", "Use a writable folder."],
  EACCES: ["Permission denied", "Check the owner and mode of that path."],
  EPERM: ["Permission denied", "Check the owner and mode of that path."],
  ENOTDIR: ["A file is where a folder should be", "Move that file away."],
  EEXIST: ["A file is in the way", "Move that file away."],
  EISDIR: ["A folder is where a file should be", "Move that folder away."],
  ELOOP: ["A link loops", "Repair that link."],
  ENOENT: ["A file or folder has gone missing", "Restore it, or run the command again."],
  ENAMETOOLONG: ["The path is too long", "Use shorter names."],
};

/** Node's recursive mkdir reports both of these as ENOENT. */
const CANNOT_MAKE_FOLDER: Fault = [
  "The disk is read-only or full",
  "Use a writable folder with free space.",
];

/** The error as the user should see it. A bug gets the code `internal`. */
export function asUserError(error: unknown): UserError {
  if (error instanceof UserError) return error;
  if (error instanceof AggregateError && error.errors.length > 0) {
    // Both architectures of a layer mostly fail alike.
    const distinct = new Map(error.errors.map((each) => [errorMessage(each), asUserError(each)]));
    const [first, ...others] = distinct.values();
    return Object.assign(first as UserError, { others });
  }
  const { code = "", path, syscall }: Partial<NodeJS.ErrnoException> = Object(error);
  const fault = code === "ENOENT" && syscall === "mkdir" ? CANNOT_MAKE_FOLDER : SYSTEM_FAULTS[code];
  if (!fault) {
    const fix = "This is a bug in layerkit. Please report it with the trace below.";
    return new UserError("internal", errorMessage(error), fix, { cause: error });
  }
  const [cause, usualFix] = fault;
  const fix = path?.startsWith(cacheFolder())
    ? `${usualFix} LAYERKIT_CACHE_DIR moves the cache.`
    : usualFix;
  return new UserError("file-system", path ? `${cause}: ${path}` : `${cause}.`, fix, {
    cause: error,
  });
}
