import { posix } from "node:path";
import { type Finding, finding } from "../../artifact/finding.ts";
import { binariesOf } from "../../binary/platforms.ts";
import { packageOf } from "../../lambda/packages.ts";
import { RUNTIMES, type Runtime } from "../../lambda/runtimes.ts";
import { hasLibrary, SYSTEMS } from "../../lambda/systems.ts";
import { textOf } from "../inspect.ts";
import { searchFolders } from "../search-folders.ts";
import { declaredRuntimes, type View } from "../view.ts";
import { commandsOf } from "./scripts.ts";

const VARIABLES = { NODE_PATH: "nodejs", PYTHONPATH: "python" };
const AWS_SDK_FOLDER = "/var/runtime/node_modules";

export function* searchPaths(view: View): Iterable<Finding> {
  const declared = declaredRuntimes(view);
  const runtimes = declared.length > 0 ? declared : RUNTIMES;
  yield* replacedPaths(view, runtimes);
  yield* hiddenCommands(view, runtimes);
  yield* hiddenLibraries(view, runtimes);
}

function* replacedPaths({ env, opt }: View, runtimes: readonly Runtime[]): Iterable<Finding> {
  for (const [variable, language] of Object.entries(VARIABLES)) {
    const value = env?.[variable];
    const affected = runtimes.filter(({ family }) => family === language);
    // Only Python counts an empty value as set.
    if (value === undefined || (!value && language === "nodejs") || affected.length === 0) continue;
    const usual = affected.flatMap((runtime) => {
      const [versioned = "", shared = ""] = searchFolders(runtime);
      const folders = opt.entries.has(versioned) ? [versioned, shared] : [shared];
      return folders.map((folder) => `/opt/${folder}`);
    });
    if (language === "nodejs") usual.push(AWS_SDK_FOLDER);
    const given = value.split(":").map((folder) => posix.resolve("/var/task", folder));
    const lost = [...new Set(usual)].filter((folder) => !given.includes(folder));
    if (lost.length === 0) continue;
    yield finding(
      "search-path",
      "warning",
      "",
      `"env" sets ${variable}, which replaces Lambda's own value. The function then finds no package in ${lost.join(" or ")}.`,
      `Put the packages in /opt/${searchFolders(affected[0] as Runtime)[1]} and leave it unset, or set it to ${[value, ...lost].filter(Boolean).join(":")}`,
    );
  }
}

/** Whether one of the layer's own scripts or variables matches `pattern`. */
function mentions({ files, env = {} }: View, pattern: RegExp): boolean {
  return (
    Object.entries(env).some(([name, value]) => pattern.test(`${name}=${value}`)) ||
    [...files.values()].some(
      (file) => file.shebang && !packageOf(file.path) && pattern.test(textOf(file)),
    )
  );
}

function* hiddenCommands(view: View, runtimes: readonly Runtime[]): Iterable<Finding> {
  for (const path of view.tree.entries.keys()) {
    const name = /^bin\/([\w.]+)$/.exec(path)?.[1];
    if (!name || !view.tree.fileAt(path)) continue;
    // Where some runtime lacks the command, the layer's copy has a use.
    const isHidden = runtimes.every(
      (runtime) => SYSTEMS[runtime.os].commands.has(name) || commandsOf(runtime).includes(name),
    );
    const choosesOwn = new RegExp(`/opt/bin/${name}\\b|\\bPATH=["']?/opt/bin`);
    if (!isHidden || mentions(view, choosesOwn)) continue;
    yield finding(
      "hidden-by-lambda",
      "warning",
      path,
      "Lambda has a command of this name, and /opt/bin is last on the PATH, so Lambda's is the one that runs.",
      "Run it by its full path under /opt/bin, or give it another name.",
    );
  }
}

function* hiddenLibraries(view: View, runtimes: readonly Runtime[]): Iterable<Finding> {
  const hidden = [...view.tree.entries.keys()].filter((path) => {
    const name = /^lib\/([^/]+)$/.exec(path)?.[1];
    return name && runtimes.every((runtime) => hasLibrary(runtime, name));
  });
  if (hidden.length === 0) return;
  // An RPATH, or a loader in the layer, comes before the system's folders. A RUNPATH does not.
  const isPreferred = binariesOf(view).some(({ path, elf }) => {
    const rpath = elf?.runpath.length === 0 ? elf.rpath : [];
    const origin = posix.dirname(`/opt/${path}`);
    return (
      elf?.interpreter?.startsWith("/opt/") ||
      rpath.some(
        (folder) =>
          posix.resolve(
            "/",
            folder.replace(/\$\{?ORIGIN\}?/g, () => origin),
          ) === "/opt/lib",
      )
    );
  });
  if (isPreferred || mentions(view, /LD_(LIBRARY_PATH|PRELOAD)=|--library-path/)) return;
  for (const path of hidden) {
    yield finding(
      "hidden-by-lambda",
      "warning",
      path,
      "Lambda has a library of this name, and /opt/lib is last on LD_LIBRARY_PATH, so Lambda's is the one that loads.",
      "If Lambda's will do, leave this one out. If not, run patchelf --force-rpath --set-rpath /opt/lib on the binary that needs it.",
    );
  }
}
