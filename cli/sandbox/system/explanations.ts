import { mayHaveLibrary, SYSTEMS } from "../../lambda/systems.ts";
import { findOnPath } from "../../system/find-program.ts";
import type { Settings } from "../settings.ts";

// A program says "not found". Only we know that this is because Lambda lacks the thing.

const NO_COMMAND = [
  /([\w./+-]+): command not found/,
  /(?:exec|env): ['‘]?([\w./+-]+)['’]?: (?:not found|No such file)/,
  /\b([\w+-]+) is not on the PATH/,
  /exec: \\?"([\w./+-]+)\\?": executable file not found/,
  /spawn(?:Sync)? ([\w./+-]+) ENOENT/,
  /Executable not found in \$PATH: \\?"([\w./+-]+)/,
  /Bad (git) executable/,
  /(\/(?:usr\/(?:local\/)?)?bin\/[\w.+-]+): (?:bad interpreter|No such file)/,
];
/** Python and Ruby say the same of a missing command as of any missing file. */
const NO_FILE = /No such file or directory(?:: '| - )((?:\/usr)?(?:\/bin\/)?[\w+-]+)(?:['"\s]|$)/;
const NO_LIBRARY = [
  /\b(lib[\w.+-]+): cannot open shared object file/,
  /\b(lib[a-z][\w+-]*) library not found/,
];

/** The library or the system's command that a line of output says is missing. */
export function findMissing(line: string): { library?: string; command?: string } {
  const first = (patterns: RegExp[]): string | undefined =>
    patterns.map((pattern) => pattern.exec(line)?.[1]).find(Boolean);
  const file = first([NO_FILE]);
  const path = first(NO_COMMAND) ?? (file && findOnPath(file) ? file : undefined);
  // A file of the layer or the function is no matter of the system's.
  const command = /^(?:(?:\/usr(?:\/local)?)?\/s?bin\/)?([^/]+)$/.exec(path ?? "")?.[1];
  return { library: first(NO_LIBRARY), command };
}

/** What a line of output means, if it shows one of Lambda's limits. */
export function explainLine(line: string, settings: Settings): string | undefined {
  const { library, command } = findMissing(line);
  if (library) return missingLibrary(library, settings);
  if (command) return missingCommand(command, settings);
  if (/Too many open files|\bEMFILE\b/.test(line))
    return "Lambda allows 1,024 open files and sockets. Close them, or open fewer at once.";
  if (/No space left on device|\bENOSPC\b/.test(line))
    return `/tmp holds ${settings.tmpSizeMb} MB. Give the function more ephemeral storage, and --tmp-size here.`;
  if (
    /Read-only file system|\bEROFS\b/.test(line) ||
    /(No such file|ENOENT).*\/home\/sbx_user/.test(line)
  )
    return "On Lambda only /tmp can be written to, and there is no home folder. Point HOME, or the program's own setting, at /tmp.";
  return undefined;
}

function missingCommand(name: string, { runtime, hostSystem }: Settings): string | undefined {
  const { name: system, commands } = SYSTEMS[runtime.os];
  if (hostSystem) return undefined;
  if (commands.has(name)) {
    return findOnPath(name)
      ? undefined
      : `Lambda has the command ${name}, but this machine does not. Install it here.`;
  }
  const meanwhile = findOnPath(name) ? " --host-system uses this machine's, for a trial." : "";
  return `${runtime.id} (${system}) has no command ${name}. Ship it in a layer's bin/, and call it by its name alone.${meanwhile}`;
}

function missingLibrary(name: string, { runtime }: Settings): string {
  return mayHaveLibrary(runtime.os, name)
    ? `Lambda has ${name}, but this machine does not. Install it here, or choose another --runtime.`
    : `${runtime.id} (${SYSTEMS[runtime.os].name}) has no library ${name}. Ship it in a layer's lib/, or use a build of the package that includes it.`;
}

/** Passes every line on, and follows one with its explanation the first time that there is one. */
export function withExplanations(settings: Settings): Settings["onLog"] {
  const given = new Set<string>();
  return (log) => {
    settings.onLog(log);
    if (log.source === "layerkit" || log.source === "platform" || !HINT.test(log.line)) return;
    const line = explainLine(log.line.slice(0, MAX_LINE), settings);
    if (!line || given.has(line)) return;
    given.add(line);
    settings.onLog({ source: "layerkit", line });
  };
}

/** A quick test that nearly every line fails, so that a talkative function is not slowed. */
const HINT =
  /not found|not on the PATH|No such file|bad interpreter|Bad git|cannot open shared|ENOENT|EMFILE|ENOSPC|EROFS|Too many open|No space left|Read-only file/;
/** The patterns take quadratic time on one very long word. */
const MAX_LINE = 4000;
