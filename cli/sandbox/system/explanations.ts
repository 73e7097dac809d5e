import { mayHaveLibrary, SYSTEMS } from "../../lambda/systems.ts";
import { findOnPath } from "../../system/find-program.ts";
import type { Settings } from "../settings.ts";

// A program says "not found". Only we know that this is because Lambda lacks the thing.

const NO_COMMAND = [
  /([\w./+-]+): command not found/,
  /\bsh: \d+: ([\w./+-]+): not found/,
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
const NO_LIBRARY = /\b(lib[\w.+-]+): cannot open shared object file/;
/** Packages that ask Python's `ctypes.util.find_library` each have their own words for a miss. */
const SEARCH_FAILED = [
  /\b(lib[a-z][\w+-]*) library not found/,
  /\b([\w+-]+) shared library not found/,
  /\bOSError: ([\w+-]+) library not found/,
  /(?:Unable to|Could not|[Ff]ailed to) find (?:the )?([\w+-]+) shared library/,
  /(?:Unable to|Could not|[Ff]ailed to) find (lib(?!rar)[a-z][\w+-]*)(?![\w/+-])/,
];
/** Devices and data that most machines have. */
const NO_FACILITY: [sign: RegExp, explanation: string][] = [
  [
    /_multiprocessing\.SemLock\(/,
    "Lambda has no /dev/shm, which multiprocessing's Pool, Queue and Lock and ProcessPoolExecutor need. Use ThreadPoolExecutor, or multiprocessing's Process and Pipe.",
  ],
  [
    /(No such file|ENOENT).{0,40}\/dev\/shm\b|\/dev\/shm\b.{0,200}No such file/,
    "Lambda has no /dev/shm. Use /tmp.",
  ],
  [
    /\/dev\/fd\/\d+['’]?: No such file/,
    "Lambda has no /dev/fd, which bash's <(command) and >(command) need. Use a pipe, or a file in /tmp.",
  ],
  [
    /out of pty devices|\/dev\/(tty|ptmx)['’]?: No such file/,
    "Lambda has no terminals. Use pipes, or stdout and stderr.",
  ],
  [
    /Fontconfig error: Cannot load default config/,
    "Lambda has no fonts, so text will not be drawn properly. Ship fonts and a fonts.conf in a layer, and set FONTCONFIG_PATH to the folder of that file.",
  ],
  [
    /could not find any valid magic files/,
    "libmagic has no database here, and may have none on Lambda. Ship the library and its magic.mgc in a layer, and set MAGIC to the path of that file.",
  ],
];

/** The library or the system's command that a line of output says is missing. */
export function findMissing(line: string): { library?: string; command?: string } {
  const first = (patterns: RegExp[]): string | undefined =>
    patterns.map((pattern) => pattern.exec(line)?.[1]).find(Boolean);
  const file = first([NO_FILE]);
  const path = first(NO_COMMAND) ?? (file && findOnPath(file) ? file : undefined);
  // A file of the layer or the function is no matter of the system's.
  const command = /^(?:(?:\/usr(?:\/local)?)?\/s?bin\/)?([^/]+)$/.exec(path ?? "")?.[1];
  return { library: first([NO_LIBRARY, ...SEARCH_FAILED]), command };
}

/** What a line of output means, if it shows one of Lambda's limits. */
export function explainLine(whole: string, settings: Settings): string | undefined {
  // Python's traceback is one line, with the cause at its end.
  const facility = NO_FACILITY.find(([sign]) => sign.test(whole));
  if (facility) return facility[1];
  const line = whole.slice(0, MAX_LINE);
  const { library, command } = findMissing(line);
  if (library && settings.runtime.family === "python" && !NO_LIBRARY.test(line))
    return failedSearch(library, settings);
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

function failedSearch(name: string, { runtime }: Settings): string {
  return `${runtime.id} (${SYSTEMS[runtime.os].name}) has no library ${name} that Python can find. Use a build of the package that includes it. Or ship it in a layer's lib/ and give the package its path, since ctypes.util.find_library does not look there.`;
}

/** Passes every line on, and follows one with its explanation the first time that there is one. */
export function withExplanations(settings: Settings): Settings["onLog"] {
  const given = new Set<string>();
  return (log) => {
    settings.onLog(log);
    if (log.source === "layerkit" || log.source === "platform" || !HINT.test(log.line)) return;
    const line = explainLine(log.line, settings);
    if (!line || given.has(line)) return;
    given.add(line);
    settings.onLog({ source: "layerkit", line });
  };
}

/** A quick test that nearly every line fails, so that a talkative function is not slowed. */
const HINT =
  /not found|not on the PATH|No such file|bad interpreter|Bad git|cannot open shared|ENOENT|EMFILE|ENOSPC|EROFS|Too many open|No space left|Read-only file|(?:to|not) find |SemLock|out of pty|Fontconfig error/;
/** The patterns take quadratic time on one very long word. */
const MAX_LINE = 4000;
