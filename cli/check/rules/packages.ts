import { posix } from "node:path";
import { type Finding, finding } from "../../artifact/finding.ts";
import { packageOf } from "../../lambda/packages.ts";
import type { RuntimeFamily } from "../../lambda/runtimes.ts";
import { parentsOf } from "../../zip/entry.ts";
import { isProgram } from "../inspect.ts";
import { programFolders } from "../tools.ts";
import { declaredRuntimes, launchedPaths, type View } from "../view.ts";

const SEARCHED_FOLDER = /^(bin|extensions|python|nodejs|java(\/lib)?|ruby(\/(lib|gems))?)$/;
const SEARCHED_BY_NODE = /^nodejs(\/node\d+)?\/node_modules$/;
const SEARCHED_BY_PYTHON = /^python(\/lib\/python3\.\d+\/site-packages)?$/;
/**
 * Common misspellings of the site-packages path. Packages elsewhere in python/ are taken as
 * vendored copies.
 */
const MISSPELT_SITE = /^python\/(([^/]+\/)?lib(64)?\/(python[\d.]*\/)?)?(site|dist)-packages$/i;

export function* misplacedPackages(view: View, paths: readonly string[]): Iterable<Finding> {
  const pointedAt = `${view.env?.NODE_PATH}:${view.env?.PYTHONPATH}`
    .split(":")
    .map((path) => posix.relative("/opt", posix.resolve("/", path)));
  const report = (folders: string[], place: string, failure: string): Finding[] =>
    folders
      .filter((folder) => !pointedAt.includes(folder))
      .map((folder) =>
        finding(
          "misplaced-packages",
          "error",
          folder,
          `Lambda does not look for packages ${folder ? "here" : "at the zip's root"}, so importing one gives "${failure}".`,
          `Move them to ${place}.`,
        ),
      );
  const certain = [
    ...report(strayNodeModules(view, paths), "nodejs/node_modules", "Cannot find module"),
    ...report(strayPythonSites(view, paths), "python/", "No module named"),
  ];
  const likely = [...wrongCase(view, paths), ...strayJars(view)];
  yield* certain;
  // A finding about the same folder says enough.
  yield* likely.filter(
    ({ path }) => !certain.some((other) => `${other.path}/`.startsWith(`${path}/`)),
  );
  if (certain.length + likely.length === 0) yield* unreachableCode(view, paths);
}

const isNamedInEnv = ({ env = {} }: View, path: string): boolean =>
  Object.values(env).some((value) => value.includes(`/opt/${path}`));

/** Finds `Python/` for `python/`, which works on macOS and Windows, where case does not count. */
function* wrongCase(view: View, paths: readonly string[]): Iterable<Finding> {
  const tools = programFolders(view);
  for (const path of paths) {
    const meant = path.toLowerCase();
    const isMiscased = posix.basename(meant) !== posix.basename(path);
    if (!isMiscased || !SEARCHED_FOLDER.test(meant) || view.files.has(path)) continue;
    const isTool = !/^(bin|extensions)$/.test(meant) && tools.has(`${path}/bin`);
    if (isTool || isNamedInEnv(view, path)) continue;
    yield finding(
      "misplaced-packages",
      "warning",
      path,
      `Lambda looks in ${meant}/, and upper and lower case differ there, so it finds nothing in this folder.`,
      `Rename it to ${meant}.`,
    );
  }
}

function* strayJars(view: View): Iterable<Finding> {
  const families = declaredRuntimes(view).map(({ family }) => family);
  // A program or a wrapper may set its own class path.
  if ((families.length > 0 && !families.includes("java")) || programFolders(view).size > 0) return;
  for (const { path } of view.files.values()) {
    if (!path.endsWith(".jar") || /^java\/lib\/[^/]+$/i.test(path) || packageOf(path)) continue;
    // An agent is loaded by its path, with -javaagent.
    if (/agent[^/]*$/i.test(path) || isNamedInEnv(view, path.replace(/\/[^/]+$/, ""))) continue;
    yield finding(
      "misplaced-packages",
      "warning",
      path,
      "Only the jars directly in java/lib are on the class path, so its classes give ClassNotFoundException.",
      "Move it to java/lib.",
    );
  }
}

const mayUsePackages = (shebang: string | undefined): boolean =>
  shebang === undefined || /node|bun|deno/.test(shebang);

/** Finds a layer that holds only code, none of it in a folder that its runtimes import from. */
function* unreachableCode(view: View, paths: readonly string[]): Iterable<Finding> {
  const families = new Set(declaredRuntimes(view).map(({ family }) => family));
  const runsItself =
    launchedPaths(view).length > 0 ||
    paths.includes("bin") ||
    Object.keys(view.env ?? {}).length > 0;
  if (families.size === 0 || families.has("provided") || runsItself) return;
  const folders = paths.filter((path) => /^(nodejs|python|ruby|java)$/.test(path));
  if (folders.some((folder) => families.has(folder as RuntimeFamily))) return;
  const hasCode = (path: string): boolean =>
    (families.has("python") && path.endsWith(".py")) ||
    (families.has("nodejs") && path === "node_modules");
  const stray = folders[0] ?? paths.find(hasCode);
  if (stray === undefined) return;
  yield finding(
    "misplaced-packages",
    "warning",
    stray,
    "No declared runtime imports from here, or from anywhere else in the layer.",
    "Put Python code in python/ and Node packages in nodejs/node_modules, and declare their runtimes.",
  );
}

function strayNodeModules({ files }: View, paths: readonly string[]): string[] {
  const code = [...files.values()].filter(
    (file) =>
      !file.path.includes("node_modules/") &&
      (/\.[cm]?[jt]s$/.test(file.path) || (isProgram(file) && mayUsePackages(file.shebang))),
  );
  return paths.filter((path) => {
    const [parent, ...deeper] = `/${path}/`.split("/node_modules/");
    if (
      deeper.length !== 1 ||
      deeper[0] !== "" ||
      SEARCHED_BY_NODE.test(path) ||
      // A bundle loads these by their paths.
      /^lib\/[^/]+\.packages\/node_modules$/.test(path) ||
      path.startsWith("python/")
    )
      return false;
    // Code next to or below a node_modules folder can import from it.
    return !code.some((file) => `/${file.path}`.startsWith(`${parent}/`));
  });
}

function strayPythonSites(view: View, paths: readonly string[]): string[] {
  // An extension or a runtime may set its own search path.
  if (launchedPaths(view).length > 0) return [];
  const sites = new Set(
    paths.flatMap((path) => /^(.*?)\/?[^/]+\.dist-info$/.exec(path)?.[1] ?? []),
  );
  // So may a tool, whose program is beside or above its packages.
  const tools = programFolders(view);
  return [...sites].filter((site) => {
    const [top = "", second, third] = site.split("/");
    if (top === "python") {
      // The result of `pip install -t python/package`. A package that vendors others has an
      // __init__.py.
      const isPlainFolder =
        second && !third && !sites.has("python") && !view.files.has(`${site}/__init__.py`);
      return (isPlainFolder || MISSPELT_SITE.test(site)) && !SEARCHED_BY_PYTHON.test(site);
    }
    const isNested = [...sites].some(
      (other) => other !== site && (other === "" || site.startsWith(`${other}/`)),
    );
    const isTool =
      tools.has(site) ||
      parentsOf(site).some((above) => tools.has(above) || tools.has(`${above}/bin`));
    return !isNested && !isTool && !site.includes("node_modules");
  });
}
