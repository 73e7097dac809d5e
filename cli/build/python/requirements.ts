import { existsSync, readdirSync, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { errorMessage, UsageError, UserError } from "../../errors.ts";
import { MB } from "../../lambda/limits.ts";
import { normalPythonName } from "../../lambda/packages.ts";
import { readText } from "../../project/text-file.ts";
import { hashFile } from "../../system/hash.ts";
import { ancestors, displayPath } from "../../system/paths.ts";

const MAX_INCLUDE_DEPTH = 8;

/** What to install, in a form that does not depend on the source file's folder or encoding. */
export interface Requirements {
  lines: string[];
  constraints: string[];
  /** The hashes of local wheels, since a wheel can change and keep its name. */
  localWheels: string[];
}

interface UvPackage {
  name: string;
  version?: string;
  source?: { registry?: string; url?: string; virtual?: string; editable?: string };
  "resolution-markers"?: string[];
  metadata?: { "requires-dist"?: { name: string; specifier?: string }[] };
}

export function nameIn(requirement: string): string {
  return normalPythonName(/^[A-Za-z\d][\w.-]*/.exec(requirement)?.[0] ?? "");
}

export async function readRequirements(folder: string): Promise<Requirements> {
  const found: Requirements = { lines: [], constraints: [], localWheels: [] };
  const file = join(folder, "requirements.txt");
  await (existsSync(file) ? readList(file, found.lines, found, 0) : readProject(folder, found));
  for (const wheel of [...found.lines, ...found.constraints].flatMap(wheelsOnDisk))
    found.localWheels.push(await hashFile(wheel));
  return found;
}

function asUrl(folder: string, name: string): string {
  return existsSync(resolve(folder, name)) ? pathToFileURL(resolve(folder, name)).href : name;
}

/** The wheel that a line's file: URL points to, or all the wheels if it points to a folder. */
function wheelsOnDisk(line: string): string[] {
  const url = /\bfile:\/\/\/[^\s;]+/.exec(line)?.[0];
  const path = url && fileURLToPath(url);
  if (!path || !existsSync(path)) return [];
  if (!statSync(path).isDirectory()) return [path];
  return readdirSync(path)
    .filter((name) => name.endsWith(".whl"))
    .sort()
    .map((name) => join(path, name));
}

async function readList(
  file: string,
  into: string[],
  found: Requirements,
  depth: number,
): Promise<void> {
  if (!existsSync(file) || depth > MAX_INCLUDE_DEPTH) {
    throw new UsageError(
      "missing-file",
      `${displayPath(file)} ${existsSync(file) ? "includes itself" : "does not exist"}.`,
      "Correct the -r or -c line that names it.",
    );
  }
  const lines = (await readText(file))
    .replace(/(^|\s)#.*/g, "")
    .replaceAll("\\\n", " ")
    .split("\n");
  for (const line of lines.map((text) => text.trim()).filter(Boolean)) {
    const [, flag, value = ""] =
      /^(-[rcfe]|--(?:requirement|constraint|find-links|editable))[ =]*(.+)/.exec(line) ?? [];
    const path = resolve(dirname(file), flag ? value : line);
    if (/^-r|^--r/.test(flag ?? "")) await readList(path, into, found, depth + 1);
    else if (/^-c|^--c/.test(flag ?? "")) await readList(path, found.constraints, found, depth + 1);
    else if (/^-f|^--f/.test(flag ?? "")) into.push(`--find-links ${asUrl(dirname(file), value)}`);
    else if (
      flag ||
      (/^[./]/.test(line) && statSync(path, { throwIfNoEntry: false })?.isDirectory())
    )
      throw notAWheel(file, line);
    else into.push(line.replace(/^[^;]+?\.whl/, (wheel) => asUrl(dirname(file), wheel)));
  }
}

/** With a uv.lock, each locked version becomes a constraint, which pip can follow as well as uv. */
async function readProject(folder: string, found: Requirements): Promise<void> {
  const file = join(folder, "pyproject.toml");
  const { project, tool } = await readToml<{
    project?: { name?: string; dependencies?: string[] };
    tool?: { uv?: { sources?: object } };
  }>(file);
  if (
    !Array.isArray(project?.dependencies) ||
    project.dependencies.some((line) => typeof line !== "string")
  ) {
    throw new UsageError(
      "invalid-config",
      `${displayPath(file)} has no list of requirements in project.dependencies.`,
      "List them there, or export a requirements.txt beside it.",
    );
  }
  found.lines.push(...project.dependencies);
  const [redirected] = Object.keys(tool?.uv?.sources ?? {});
  if (redirected) {
    throw new UsageError(
      "invalid-config",
      `${displayPath(file)} takes ${redirected} from tool.uv.sources, which layerkit does not read.`,
      "Run `uv export --no-dev --no-emit-project -o requirements.txt` there.",
    );
  }

  // A workspace has one lock, at its root, and that lists its members.
  const lock = ancestors(folder)
    .map((each) => join(each, "uv.lock"))
    .find((path) => existsSync(path));
  if (!lock) return;
  const { package: locked = [], manifest } = await readToml<{
    package?: UvPackage[];
    manifest?: { members?: string[] };
  }>(lock);
  if (
    dirname(lock) !== folder &&
    !manifest?.members?.includes(normalPythonName(project.name ?? ""))
  )
    return;
  const absent = project.dependencies
    .map(nameIn)
    .find((name) => !locked.some((each) => each.name === name));
  if (absent)
    throw new UserError(
      "stale-lockfile",
      `${displayPath(lock)} is out of date: it lacks ${absent}.`,
      "Run `uv lock` beside it.",
    );
  for (const { name, version, source, "resolution-markers": markers } of locked) {
    const when = markers ? ` ; ${markers.map((marker) => `(${marker})`).join(" or ")}` : "";
    if (source?.registry) found.constraints.push(`${name}==${version}${when}`);
  }
}

async function readToml<T>(file: string): Promise<T> {
  const [{ parse }, text] = await Promise.all([import("smol-toml"), readText(file, 16 * MB)]);
  try {
    return parse(text) as T;
  } catch (error) {
    throw new UsageError(
      "invalid-config",
      `${displayPath(file)}: ${errorMessage(error)}`,
      "Correct that file.",
    );
  }
}

function notAWheel(file: string, line: string): UserError {
  return new UsageError(
    "invalid-config",
    `${displayPath(file)} names a folder, "${line}", and only wheels are installed.`,
    'Build it with `pip wheel` and name the wheel, or ship its package with "files".',
  );
}
