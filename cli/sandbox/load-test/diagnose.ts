import { compareVersions, type Runtime } from "../../lambda/runtimes.ts";
import { mayHaveLibrary, SYSTEMS } from "../../lambda/systems.ts";
import { isPreinstalled } from "../runtimes/sdk-imports.ts";
import { findMissing } from "../system/explanations.ts";
import type { Importable, Verdict } from "./types.ts";

/** For well-known packages: what their failure looks like, and the fix that works. */
const KNOWN_FIXES: [subject: RegExp, output: RegExp, fix: string][] = [
  [/./, /no pq wrapper|libpq library/, "Ask for psycopg[binary], which includes libpq."],
  [/^psycopg2$/, /libpq/, "Ask for psycopg2-binary, which includes libpq."],
  [
    /^opencv-/,
    /lib(GL|glib|gthread|xcb|X11|SM)\b/,
    "Ask for the package that ends in -headless, such as opencv-python-headless.",
  ],
  [
    /./,
    /\.prisma\/client|did not initialize yet/,
    'Run `prisma generate` in "build.after"; see the recipe in docs/dependencies.md.',
  ],
  [
    /./,
    /Bad git executable/,
    "Ship git in a layer's bin/. If GitPython never runs it, set GIT_PYTHON_REFRESH=quiet.",
  ],
  [
    /^weasyprint$/,
    /lib(gobject|pango|harfbuzz|fontconfig)/,
    "Ship Pango and the libraries that it needs in lib/, with some fonts.",
  ],
  [/^python-magic$/, /libmagic/, "Ship libmagic.so.1 in lib/ with its database, or use puremagic."],
  [/^pyodbc$/, /libodbc/, "Ship unixODBC's libodbc.so.2 and your database's driver in lib/."],
  [/^mysqlclient$/, /lib(mysql|maria)/, "Use PyMySQL, which needs no library."],
  [/./, /libgomp/, "Ship libgomp.so.1 from Amazon Linux in lib/."],
];

const WRONG_BINARY =
  /NODE_MODULE_VERSION|did not self-register|invalid ELF header|wrong ELF class|exec format error|No native build was found|Could not locate the bindings file/i;
const MISSING_MODULE = /No module named '([\w.]+)'|Cannot find (?:module|package) '([^']+)'/;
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
  const known = KNOWN_FIXES.find(([name, text]) => name.test(subject) && text.test(output))?.[2];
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
    fix: known ?? cause?.fix ?? SETTINGS_FIX,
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
  const onlyHere = (thing: string): Cause => ({
    isHost: true,
    fix: `Lambda has ${thing}, but this machine does not.`,
  });
  const { library, command } = findMissing(line);
  if (library && mayHaveLibrary(runtime.os, library)) return onlyHere(library);
  if (command && system.commands.has(command)) return onlyHere(command);
  if (library)
    return {
      isSystem: true,
      certain: true,
      fix: `${system.name} has no ${library}. Ship it in lib/.`,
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

  const module = MISSING_MODULE.exec(line)?.slice(1).find(Boolean);
  if (!module) return undefined;
  const name = /^(@[^/]+\/)?[^/.]*/.exec(module)?.[0] ?? "";
  if (isPreinstalled({ runtime }, name)) return onlyHere(name);
  if (peers.includes(name))
    return { fix: `Add ${name} to the layer, or name the layer that has it in "test.layers".` };
  return {
    certain: true,
    fix: `Add it to the layer, and see that "exclude" does not take it out. If another layer has it, name that in "test.layers".`,
  };
}

function oneLine(text: string): string {
  return text.length > 300 ? `${text.slice(0, 299)}…` : text;
}
