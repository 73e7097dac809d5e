import { knownFix } from "../../lambda/known-fixes.ts";
import { compareVersions, type Runtime } from "../../lambda/runtimes.ts";
import { mayHaveLibrary, SYSTEMS } from "../../lambda/systems.ts";
import { isPreinstalled } from "../runtimes/sdk-imports.ts";
import { findMissing } from "../system/explanations.ts";
import type { Importable, Verdict } from "./types.ts";

const WRONG_BINARY =
  /NODE_MODULE_VERSION|did not self-register|invalid ELF header|wrong ELF class|exec format error|No native build was found|Could not locate the bindings file/i;
const MISSING_MODULE = /No module named '([\w.]+)'|Cannot find (?:module|package) '([^']+)'/;
/** Parts of Python that Lambda has, and that a Python compiled without their libraries lacks. */
const OPTIONAL_IN_PYTHON = /^(_bz2|_ctypes|_hashlib|_lzma|_sqlite3|_ssl|_uuid|zlib)$/;
/** The parts that Python 3.12 and 3.13 dropped, and that packages often used. */
const DROPPED_FROM_PYTHON =
  /^(asynchat|asyncore|audioop|cgi|crypt|distutils|imghdr|imp|pipes|telnetlib)$/;
const SETTINGS_FIX =
  'If it needs variables, the network or another layer, give them in "test" in layer.json.';

/** Reads what a subject printed or threw. What only this machine lacks is no failure of the layer. */
export function diagnose(
  output: string,
  { subject, peers = [] }: Pick<Importable, "subject" | "peers">,
  runtime: Runtime,
): Verdict {
  const lines = output
    .split(/[\r\n]+/)
    .map((line) => line.trim().slice(0, 2000))
    .filter(Boolean);
  // A package that tries several things names the last and deepest cause last.
  const causes = lines.flatMap((line) => {
    const cause = causeIn(line, runtime, peers);
    return cause ? [{ ...cause, line }] : [];
  });
  const cause =
    causes.find(({ isHost }) => isHost) ?? causes.find(({ isSystem }) => isSystem) ?? causes[0];
  const reason = oneLine(cause?.line ?? lines[0] ?? "It failed, and said nothing.");
  if (cause?.isHost) return { subject, status: "skipped", reason: `${cause.fix} ${reason}` };
  return {
    subject,
    status: "failed",
    reason,
    fix: knownFix(subject, output) ?? cause?.fix ?? SETTINGS_FIX,
    certain: cause?.certain ?? false,
  };
}

interface Cause {
  fix: string;
  certain?: boolean;
  /** A library or a command is missing. */
  isSystem?: boolean;
  /** Lambda has it, and this machine does not. */
  isHost?: boolean;
}

function causeIn(line: string, runtime: Runtime, peers: readonly string[]): Cause | undefined {
  const system = SYSTEMS[runtime.os];
  const { library, command } = findMissing(line);
  if (library && mayHaveLibrary(runtime.os, library)) return onlyHere(library);
  if (command && system.commands.has(command)) return onlyHere(command);
  if (library)
    return {
      isSystem: true,
      certain: true,
      fix: line.includes("cannot open shared object")
        ? `${system.name} has no ${library}. Ship it in lib/.`
        : `${system.name} has no ${library}. Ship it in lib/ and give the package its path, since ctypes.util.find_library does not look there.`,
    };
  if (command) {
    // A program that says so in its own words may be meant to get it from another layer.
    const certain = !line.includes("is not on the PATH");
    return {
      isSystem: true,
      certain,
      fix: `${system.name} has no ${command}. Ship it in bin/, or name the layer that has it in "test.layers".`,
    };
  }

  const [, family, version] =
    /version [`'](GLIBC|GLIBCXX|CXXABI)_([\d.]+)' not found/.exec(line) ?? [];
  if (family && version) {
    if (compareVersions(version, system.symbolVersions[family] ?? "0") <= 0)
      return onlyHere(`${family}_${version}`);
    return {
      isSystem: true,
      certain: true,
      fix: `Build it on a system as old as ${system.name}, or statically.`,
    };
  }
  if (WRONG_BINARY.test(line) || /\.(so|node): cannot open shared object/.test(line))
    return {
      certain: true,
      fix: `Its binary is not for ${runtime.id} on this architecture. Install it for that, or declare only what it was built for.`,
    };
  if (/require\(\) of ES Module/.test(line))
    return {
      fix: "Lambda turns off require() of ES modules. Use a version that does not need it, or set NODE_OPTIONS=--experimental-require-module.",
    };

  if (/cannot import name '\w+' from|does not provide an export named/.test(line))
    return { fix: `Use versions of these packages that work together on ${runtime.id}.` };

  const module = MISSING_MODULE.exec(line)?.slice(1).find(Boolean);
  return module ? missingModule(module, runtime, peers) : undefined;
}

function onlyHere(thing: string): Cause {
  return { isHost: true, fix: `Lambda has ${thing}, but this machine does not.` };
}

function missingModule(module: string, runtime: Runtime, peers: readonly string[]): Cause {
  const isPython = runtime.family === "python";
  // Python names the first part that is absent. So with `urllib3.packages`, urllib3 is there.
  const name = isPython ? module : (/^(@[^/]+\/)?[^/]*/.exec(module)?.[0] ?? "");
  if (isPreinstalled({ runtime }, name)) return onlyHere(name);
  if (isPython && OPTIONAL_IN_PYTHON.test(name)) return onlyHere(name);
  if (isPython && compareVersions(runtime.version, "3.12") < 0) {
    // Debian ships distutils apart from Python.
    if (/^distutils\b/.test(name)) return onlyHere(name);
    // Python's own installer adds these up to 3.11, so Lambda may have them.
    if (/^(setuptools|pkg_resources)$/.test(name)) return { fix: "Ask for setuptools." };
  }
  if (isPython && DROPPED_FROM_PYTHON.test(name))
    return {
      certain: true,
      fix: `${runtime.id} no longer has ${name}. Use a newer version of the package, or an older Python.`,
    };
  if (module.startsWith("/var/task/"))
    return { fix: 'It loads a file of the function. If yours has it, add this to "test.skip".' };
  if (peers.includes(name))
    return { fix: `Add ${name} to the layer, or name the layer that has it in "test.layers".` };
  if (isPython && name.includes("."))
    return {
      // Lambda's own boto3 may be of another version than the one here.
      certain: !isPreinstalled({ runtime }, name.replace(/\..*/, "")),
      fix: `Use versions of these packages that work together on ${runtime.id}. If they do, add the package that has this module, and see that "exclude" does not take it out.`,
    };
  return {
    certain: true,
    fix: `Add it to the layer, and see that "exclude" does not take it out. If another layer has it, name that in "test.layers".`,
  };
}

function oneLine(text: string): string {
  return text.length > 300 ? `${text.slice(0, 299)}…` : text;
}
