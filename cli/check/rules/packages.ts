import { posix } from "node:path";
import { type Finding, finding } from "../finding.ts";
import { isProgram } from "../inspect.ts";
import { launchedPaths, type View } from "../view.ts";

const SEARCHED_BY_NODE = /^nodejs(\/node\d+)?\/node_modules$/;
const SEARCHED_BY_PYTHON = /^python(\/lib\/python3\.\d+\/site-packages)?$/;
/** Near misses. Anywhere else in python/, packages are something that another carries for itself. */
const MISSPELT_SITE = /^python\/(lib(64)?\/(python[\d.]*\/)?)?(site|dist)-packages$/;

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
  yield* report(strayNodeModules(view, paths), "nodejs/node_modules", "Cannot find module");
  yield* report(strayPythonSites(view, paths), "python/", "No module named");
}

function strayNodeModules({ files }: View, paths: readonly string[]): string[] {
  const code = [...files.values()].filter(
    (file) =>
      !file.path.includes("node_modules/") && (/\.[cm]?[jt]s$/.test(file.path) || isProgram(file)),
  );
  return paths.filter((path) => {
    const [parent, ...deeper] = `/${path}/`.split("/node_modules/");
    if (
      deeper.length !== 1 ||
      deeper[0] !== "" ||
      SEARCHED_BY_NODE.test(path) ||
      path.startsWith("python/")
    )
      return false;
    // Code beside or below its own node_modules finds it.
    return !code.some((file) => `/${file.path}`.startsWith(`${parent}/`));
  });
}

function strayPythonSites(view: View, paths: readonly string[]): string[] {
  // An extension or a runtime may set its own search path.
  if (launchedPaths(view).length > 0) return [];
  const sites = new Set(
    paths.flatMap((path) => /^(.*?)\/?[^/]+\.dist-info$/.exec(path)?.[1] ?? []),
  );
  // So may a tool that has its program at the top of its own folder.
  const tools = new Set(
    [...view.files.values()].filter(isProgram).map(({ path }) => posix.dirname(path)),
  );
  return [...sites].filter((site) => {
    if (/^python(\/|$)/.test(site))
      return MISSPELT_SITE.test(site) && !SEARCHED_BY_PYTHON.test(site);
    const [top = ""] = site.split("/");
    const isNested = [...sites].some(
      (other) => other !== site && (other === "" || site.startsWith(`${other}/`)),
    );
    const isTool = tools.has(top) || (top !== site && tools.has(`${top}/bin`));
    return !isNested && !isTool && !site.includes("node_modules");
  });
}
