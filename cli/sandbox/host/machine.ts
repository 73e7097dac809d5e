import { cpSync, existsSync, mkdirSync, rmSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { errorMessage } from "../../errors.ts";
import type { Reporter } from "../../reporter.ts";
import { type Bind, openNamespace } from "./namespace.ts";
import { standInOnWindows } from "./windows-files.ts";

/** The file system that Lambda's processes run in: a real one, or folders that stand in for it. */
export interface Machine {
  isolated: boolean;
  /** One of Lambda's paths, as its processes must name it. */
  view(path: string): string;
  /** A path that its processes name, as we must name it. */
  onHost(path: string): string;
  /** Put before a command to run it there. */
  enter: string[];
  /** The process that keeps the namespace open. */
  holder?: number;
  close(): void;
}

const LAMBDA_PATH = /^\/(opt|tmp|var\/(task|runtime|lang))(\/|$)/;

let hasWarned = false;

/** `root` holds Lambda's own folders, laid out as on Lambda. `binds` adds what lies elsewhere. */
export async function openMachine(
  root: string,
  binds: readonly Bind[],
  isolate: boolean,
  reporter: Reporter,
): Promise<Machine> {
  try {
    if (isolate && process.platform !== "linux") throw new Error("that takes Linux");
    if (isolate)
      return {
        isolated: true,
        view: (path) => path,
        onHost: hostPaths(root, binds),
        ...(await openNamespace(root, binds)),
      };
  } catch (error) {
    if (!hasWarned) {
      reporter.warn(
        `There is no real /opt or /var/task here (${errorMessage(error)}). Temporary folders stand in for them.`,
      );
    }
    hasWarned = true;
  }

  if (process.platform === "win32") standInOnWindows(root, binds);
  else for (const bind of binds) if (bind.source !== bind.path) standIn(root, bind);
  const view = (path: string): string => (LAMBDA_PATH.test(path) ? join(root, path) : path);
  return { isolated: false, view, onHost: (path) => path, enter: [], close() {} };
}

function hostPaths(root: string, binds: readonly Bind[]): Machine["onHost"] {
  return (path) => {
    const bind = binds.find((candidate) => `${path}/`.startsWith(`${candidate.path}/`));
    if (bind) return bind.source + path.slice(bind.path.length);
    return LAMBDA_PATH.test(path) ? root + path : path;
  };
}

function standIn(root: string, { source, path }: Bind): void {
  const place = join(root, path);
  // An attempt at isolation may have left an empty mount point.
  if (existsSync(place)) rmSync(place, { recursive: true });
  mkdirSync(dirname(place), { recursive: true });
  // A copy, so that the function cannot write to its source or find packages above it.
  if (path === "/var/task") cpSync(source, place, { recursive: true, verbatimSymlinks: true });
  else symlinkSync(source, place);
}
