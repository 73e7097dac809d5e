import { type Finding, finding } from "../../artifact/finding.ts";
import { LIMITS } from "../../lambda/limits.ts";
import { isProgram } from "../inspect.ts";
import { fileBehind, isExtension, launchedPaths, type View } from "../view.ts";

const REZIP = "and zip it with a tool that stores modes, or build it with layerkit.";

export function* launching(view: View): Iterable<Finding> {
  const launched = launchedPaths(view);
  for (const path of launched) yield* checkLaunched(view, path);
  yield* checkModes(view, launched);
  yield* checkKind(view, launched);
}

/** What Lambda says when it cannot start `path`. */
function launchFailure(path: string): string {
  if (isExtension(path)) return "Init fails with Extension.LaunchError.";
  return `Init fails with ${path === "bootstrap" ? "Runtime.InvalidEntrypoint" : "Runtime.ExitError"}.`;
}

function* checkLaunched(view: View, path: string): Iterable<Finding> {
  const file = fileBehind(view, path);
  const target = view.tree.follow(path);
  const isFolder = typeof target === "object" && target.type === "folder";
  if (isFolder || file?.format === "other" || file?.format === "zip") {
    const problem = `It is neither a program nor a script that starts with #!. ${launchFailure(path)}`;
    yield isExtension(path)
      ? finding(
          "stray-file",
          "error",
          path,
          problem,
          "Lambda starts everything directly in extensions/. Move it elsewhere, or give it a #! line.",
        )
      : finding("not-a-program", "error", path, problem, "Give it a #! line, such as #!/bin/sh.");
  } else if (file && !(file.mode & 0o001)) {
    yield finding(
      "not-executable",
      "error",
      path,
      `Lambda's user cannot run it with mode ${file.mode.toString(8)}. ${launchFailure(path)}`,
      `Run chmod 755 on it, ${REZIP}`,
    );
  }
}

function* checkModes({ entries, files }: View, launched: readonly string[]): Iterable<Finding> {
  for (const { path, type, mode } of entries) {
    const needed = type === "folder" ? 0o005 : 0o004;
    if (type !== "link" && path !== "." && (mode & needed) !== needed) {
      const verb = type === "folder" ? "enter" : "read";
      yield finding(
        "unreadable",
        "error",
        path,
        `Its mode is ${mode.toString(8)}, and root owns it, so Lambda's user cannot ${verb} it (EACCES).`,
        `Run chmod -R a+rX on the layer, ${REZIP}`,
      );
    }
    const runs = isProgram(files.get(path));
    if (runs && /^bin\/[^/]+$/.test(path) && !(mode & 0o001) && !launched.includes(path)) {
      yield finding(
        "not-executable",
        "error",
        path,
        `It is on the PATH, but with mode ${mode.toString(8)} running it gives "Permission denied".`,
        `Run chmod 755 on it, ${REZIP}`,
      );
    }
  }
}

function* checkKind(
  { kind, env = {}, opt, entries }: View,
  launched: readonly string[],
): Iterable<Finding> {
  const extensions = launched.filter(isExtension);
  if (extensions.length > LIMITS.extensions) yield tooManyExtensions(extensions.length);
  if (kind === "runtime" && !launched.includes("bootstrap")) {
    yield finding(
      "no-bootstrap",
      "error",
      "bootstrap",
      `This runtime has no bootstrap at the zip's root. ${launchFailure("bootstrap")}`,
      "Put the program that starts the runtime there.",
    );
  }
  // An internal extension has no file of its own: a variable has the runtime load it.
  const loadedByRuntime = [
    "AWS_LAMBDA_EXEC_WRAPPER",
    "NODE_OPTIONS",
    "JAVA_TOOL_OPTIONS",
    "DOTNET_STARTUP_HOOKS",
  ].some((name) => env[name]);
  if (kind === "extension" && extensions.length === 0 && !loadedByRuntime) {
    yield finding(
      "no-extension",
      "error",
      "extensions",
      "No file lies directly in extensions/, so Lambda starts nothing.",
      'Put the program at extensions/<name>. For an internal extension, set the variable that loads it in "env".',
    );
  }
  if (
    kind === undefined &&
    extensions.length === 0 &&
    entries.some(({ path }) => path.startsWith("extensions/"))
  ) {
    yield finding(
      "no-extension",
      "warning",
      "extensions",
      "No file lies directly in extensions/, so Lambda starts nothing.",
      "Put the program at extensions/<name>.",
    );
  }
  const wrapper = /^\/opt\/(.+)/.exec(env.AWS_LAMBDA_EXEC_WRAPPER ?? "")?.[1];
  if (wrapper && !opt.fileAt(wrapper)) {
    yield finding(
      "no-wrapper",
      kind === "wrapper" ? "error" : "warning",
      wrapper,
      "AWS_LAMBDA_EXEC_WRAPPER names this file, which the layer lacks. The runtime exits with status 127.",
      'Add the file, or correct the path in "env".',
    );
  }
}

export function tooManyExtensions(count: number): Finding {
  return finding(
    "too-many-extensions",
    "error",
    "extensions",
    `There are ${count} extensions, and Lambda starts no function with more than ${LIMITS.extensions}.`,
    "Remove or merge some.",
  );
}
