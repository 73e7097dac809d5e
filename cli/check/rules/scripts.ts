import { posix } from "node:path";
import { type Finding, finding, type Severity } from "../../artifact/finding.ts";
import { packageOf } from "../../lambda/packages.ts";
import type { Runtime } from "../../lambda/runtimes.ts";
import { SYSTEMS } from "../../lambda/systems.ts";
import { fileBehind, launchedPaths, onRuntimes, type View } from "../view.ts";

/** Programs that are probably missing on Lambda. That is not confirmed. */
const PERHAPS_THERE = /^(perl|sed|python[23]?)$/;

export function* scripts(view: View): Iterable<Finding> {
  const launched = launchedPaths(view);
  const onPath = [...view.tree.entries.keys()].filter((path) => /^bin\/[^/]+$/.test(path));
  const meantToRun = new Set([...launched, ...onPath]);
  for (const path of meantToRun) {
    const shebang = fileBehind(view, path)?.shebang;
    if (shebang === undefined) continue;
    const problems = [...checkLine(path, shebang, "error")];
    yield* problems.length > 0 ? problems : checkInterpreter(view, path, shebang);
  }
  // Packages are full of scripts that nothing on Lambda ever runs.
  for (const { path, shebang } of view.files.values()) {
    if (shebang && !meantToRun.has(path) && !packageOf(path))
      yield* checkLine(path, shebang, "warning");
  }
}

function* checkLine(path: string, shebang: string, severity: Severity): Iterable<Finding> {
  if (shebang.startsWith("\uFEFF")) {
    yield finding(
      "shebang-bom",
      severity,
      path,
      'A byte-order mark comes before its #!, so running it gives "exec format error".',
      "Save it as UTF-8 without a BOM.",
    );
  }
  if (shebang.endsWith("\r")) {
    yield finding(
      "shebang-crlf",
      severity,
      path,
      'Its #! line ends in CRLF, so running it gives "no such file or directory".',
      'Save it with LF line endings, and keep them with "* text=auto eol=lf" in .gitattributes.',
    );
  }
}

function* checkInterpreter(view: View, path: string, shebang: string): Iterable<Finding> {
  const [program = "", ...args] = shebang.slice(2).trim().split(/\s+/);
  const viaEnv = /^(\/usr)?\/bin\/env$/.test(program);
  if (viaEnv && args.length > 1 && !/^(-\w*S|--split-string)/.test(args[0] ?? "")) {
    yield finding(
      "missing-interpreter",
      "error",
      path,
      `Linux hands env "${args.join(" ")}" as one word, and no program has that name.`,
      "Leave only the program's name after env, and set its options inside the script.",
    );
    return;
  }
  const wanted = (viaEnv && args.find((arg) => !/^-|=/.test(arg))) || program;
  const [folder, name] = [
    wanted.includes("/") ? posix.dirname(wanted) : "PATH",
    posix.basename(wanted),
  ];
  const inSystem = ["PATH", "/bin", "/usr/bin"].includes(folder);
  const isEverywhere = Object.values(SYSTEMS).every(({ commands }) => commands.has(name));
  if (inSystem && isEverywhere && !PERHAPS_THERE.test(name)) return;
  if (
    view.opt.fileAt(
      folder === "PATH"
        ? `bin/${name}`
        : posix.relative("/opt", posix.resolve("/var/task", wanted)),
    )
  )
    return;

  const isLanguage = /^(node|ruby|java|dotnet|python[\d.]*)$/.test(name);
  const inRuntime = folder === "PATH" || folder === "/var/lang/bin";
  const verdict = onRuntimes(view, (runtime) => !(inRuntime && commandsOf(runtime).includes(name)));
  if (!verdict) return;
  // Another layer, or the function, may bring a program that no runtime has.
  const mayBeThere =
    (inSystem && PERHAPS_THERE.test(name)) ||
    (folder === "PATH" ? !isLanguage : /^\/(opt|var\/task)(\/|$)/.test(folder));
  yield finding(
    "missing-interpreter",
    mayBeThere ? "warning" : verdict.severity,
    path,
    `It needs ${wanted}, which ${verdict.runtime.id} ${mayBeThere ? "is not known to have" : "does not have"}. Without it, the script cannot start.`,
    isLanguage && !inRuntime
      ? `Write #!/usr/bin/env ${name}: Lambda keeps its languages in /var/lang/bin.`
      : `Declare only runtimes that have ${name}, ship it in bin/, or compile the script.`,
  );
}

export function commandsOf({ family, version }: Runtime): string[] {
  if (family === "python") return ["python", "python3", `python${version}`];
  return [family === "nodejs" ? "node" : family];
}
