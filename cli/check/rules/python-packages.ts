import { posix } from "node:path";
import { type Finding, finding } from "../../artifact/finding.ts";
import { compareVersions } from "../../lambda/runtimes.ts";
import { textOf } from "../inspect.ts";
import { PYTHON_FOLDER, runtimesThatLoad } from "../search-folders.ts";
import { declaredRuntimes, type View } from "../view.ts";

/** boto3 and what it needs come with Lambda's Python. No code imports type stubs. */
const NOT_NEEDED =
  /^(boto3|botocore|s3transfer|jmespath|python_dateutil|six|urllib3|awslambdaric|types_.*|.*_stubs)$/;
/** As in psycopg2-binary and opencv-python-headless, which stand in for the plain package. */
const VARIANT = /_(binary|headless|cpu|simd|slim|lite)$/;

const normalName = (name: string): string => name.toLowerCase().replace(/[-_.]+/g, "_");

/** For each folder that Python searches, the names of the distributions and modules in it. */
type Sites = Map<string, Set<string>>;

export function* pythonPackages(view: View): Iterable<Finding> {
  const sites = readSites(view);
  for (const path of view.files.keys()) {
    const site = PYTHON_FOLDER.exec(path)?.[0];
    const name = site && /^\/([^/-]+)-[^/]+\.dist-info\/METADATA$/.exec(path.slice(site.length));
    if (name) {
      yield* missingEntry(posix.dirname(path), normalName(name[1] ?? ""), view);
      yield* missingDependencies(path, sites, view);
    } else if (/^(python\/)?(requirements\.txt|pyproject\.toml)$/.test(path)) {
      yield* notInstalled(path, sites, view);
    }
  }
}

function readSites({ opt }: View): Sites {
  const sites: Sites = new Map();
  for (const path of opt.entries.keys()) {
    const site = PYTHON_FOLDER.exec(path)?.[0];
    if (!site || posix.dirname(path) !== site) continue;
    const base = posix.basename(path);
    const name = normalName(base.split(base.endsWith("-info") ? "-" : ".")[0] ?? "");
    sites.set(site, (sites.get(site) ?? new Set()).add(name).add(name.replace(VARIANT, "")));
  }
  return sites;
}

function* missingEntry(info: string, name: string, { files, opt }: View): Iterable<Finding> {
  if (NOT_NEEDED.test(name)) return;
  const site = posix.dirname(info);
  const has = (path: string): boolean =>
    [path, `${path}c`].some((each) => opt.fileAt(`${site}/${each}`));
  const record = textOf(files.get(`${info}/RECORD`));
  const entries = [...record.matchAll(/^((\w+)(?:\/__init__)?\.py),/gm)].map(
    ([, path = "", module = ""]) => ({ path, module }),
  );
  // Other top-level names are often strays, such as `tests`, which are right to leave out.
  const named = entries.filter(({ module }) => normalName(module) === name);
  const expected =
    named.length > 0 ? named : entries.filter(({ module }) => !/^_|test/.test(module));
  const [first] = expected;
  if (!first || expected.some(({ path }) => has(path))) return;
  yield finding(
    "missing-entry",
    "warning",
    info,
    `It lists ${first.path}, which is not in the layer, so \`import ${first.module}\` fails or gives an empty module.`,
    'Install the package again, and see that "exclude" does not remove the file.',
  );
}

function* missingDependencies(metadata: string, sites: Sites, view: View): Iterable<Finding> {
  const [headers = ""] = textOf(view.files.get(metadata)).split(/\r?\n\r?\n/, 1);
  const ownVersion = /^python\/lib\/python(3\.\d+)\//.exec(metadata)?.[1];
  const versions = ownVersion
    ? [ownVersion]
    : runtimesThatLoad(metadata, declaredRuntimes(view))
        .filter(({ family }) => family === "python")
        .map(({ version }) => version);
  const isIn = (name: string, folders: Iterable<string>): boolean =>
    [...folders].some((folder) => sites.get(folder)?.has(name));

  const requirements = /^Requires-Dist: *([\w.-]+)[^;\r\n]*(?:;(.*))?/gm;
  for (const [, written = "", marker] of headers.matchAll(requirements)) {
    const name = normalName(written);
    if (NOT_NEEDED.test(name)) continue;
    const isMissing =
      versions.length === 0
        ? !marker && !isIn(name, sites.keys())
        : versions.some(
            (version) =>
              (!marker || surelyApplies(marker, version)) &&
              !isIn(name, ["python", `python/lib/python${version}/site-packages`]),
          );
    if (!isMissing) continue;
    yield finding(
      "missing-dependency",
      "warning",
      posix.dirname(metadata),
      `It needs ${written}, which is not in the layer. Importing that raises ModuleNotFoundError.`,
      `Install ${written} in the layer. If another layer has it, check them with --together.`,
    );
  }
}

/** Understands a plain test of Python's version. Any other marker, such as an extra, gives false. */
function surelyApplies(marker: string, version: string): boolean {
  const [, operator = "", bound] =
    /^python_version *(<=?|>=?|==) *["'](\d+(?:\.\d+)?)["']$/.exec(marker.trim()) ?? [];
  if (!bound) return false;
  const order = compareVersions(version, bound);
  return operator.includes(order < 0 ? "<" : order > 0 ? ">" : "=");
}

function* notInstalled(path: string, sites: Sites, { files, opt }: View): Iterable<Finding> {
  const names = listedNames(path, textOf(files.get(path))).filter(
    (name) => !NOT_NEEDED.test(normalName(name)),
  );
  const isInstalled = (name: string): boolean =>
    [...sites.values()].some((site) => site.has(normalName(name)));
  if (names.length === 0 || names.some(isInstalled)) return;
  // Packages in the wrong folder are another rule's finding.
  const paths = [...opt.entries.keys()];
  if (paths.some((other) => /\.(dist|egg)-info$/.test(other))) return;
  // With its .dist-info removed, a package may be there under another name, as PyYAML is `yaml`.
  const hasPackages = paths.some((other) => other.endsWith("/__init__.py"));
  if (hasPackages && !names.some((name) => isImported(normalName(name), files))) return;
  yield finding(
    "not-installed",
    "warning",
    path,
    `None of its dependencies, such as ${names[0]}, is in the layer, and Lambda installs nothing.`,
    'Install them with `pip install --target python` before you zip it, or build the layer with "python".',
  );
}

function listedNames(path: string, text: string): string[] {
  const list = /^dependencies *= *\[((?:[^\]"]|"[^"]*")*)\]/m.exec(text)?.[1] ?? "";
  const matches = path.endsWith(".toml")
    ? list.matchAll(/"([a-z\d][\w.-]*)[^";]*"/gi)
    : text.matchAll(/^([a-z\d][\w.-]*)(?:[ \t[<>=!~][^;\n]*)?\r?$/gim);
  return [...matches].map(([, name = ""]) => name);
}

function isImported(module: string, files: View["files"]): boolean {
  const statement = new RegExp(`^(import|from) ${module}\\b`, "m");
  return [...files.values()].some(
    (file) => file.path.endsWith(".py") && statement.test(textOf(file)),
  );
}
