import { existsSync, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { errorMessage, UsageError, UserError } from "../../errors.ts";
import { MB } from "../../lambda/limits.ts";
import { readText } from "../../project/text-file.ts";
import { hashFile } from "../../system/hash.ts";
import { shown } from "../../system/paths.ts";

const MAX_INCLUDE_DEPTH = 8;

/** What to install, with nothing left that depends on the folder or the encoding it was read from. */
export interface Requirements {
  lines: string[];
  constraints: string[];
  /** The hashes of wheels on disk, whose names may stay the same as they change. */
  localWheels: string[];
}

interface UvPackage {
  name: string;
  version?: string;
  source?: { registry?: string; url?: string; virtual?: string; editable?: string };
  "resolution-markers"?: string[];
  metadata?: { "requires-dist"?: { name: string; specifier?: string }[] };
}

export function normalName(name: string): string {
  return name.toLowerCase().replace(/[-_.]+/g, "-");
}

export function nameIn(requirement: string): string {
  return normalName(/^[A-Za-z\d][\w.-]*/.exec(requirement)?.[0] ?? "");
}

export async function readRequirements(folder: string): Promise<Requirements> {
  const found: Requirements = { lines: [], constraints: [], localWheels: [] };
  const file = join(folder, "requirements.txt");
  await (existsSync(file) ? readList(file, found.lines, found, 0) : readProject(folder, found));
  return found;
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
      `${shown(file)} ${existsSync(file) ? "includes itself" : "does not exist"}.`,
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
    else if (/^-f|^--f/.test(flag ?? ""))
      into.push(`--find-links ${existsSync(path) ? pathToFileURL(path) : value}`);
    else if (
      flag ||
      (/^[./]/.test(line) && statSync(path, { throwIfNoEntry: false })?.isDirectory())
    )
      throw notAWheel(file, line);
    else if (line.endsWith(".whl") && existsSync(path)) {
      into.push(pathToFileURL(path).href);
      found.localWheels.push(await hashFile(path));
    } else into.push(line);
  }
}

/** With a uv.lock, each locked version becomes a constraint, which pip can follow as well as uv. */
async function readProject(folder: string, found: Requirements): Promise<void> {
  const file = join(folder, "pyproject.toml");
  const { project, tool } = await readToml<{
    project?: { name?: string; dependencies?: string[] };
    tool?: { uv?: { sources?: object } };
  }>(file);
  if (!project?.dependencies) {
    throw new UsageError(
      "invalid-config",
      `${shown(file)} has no project.dependencies.`,
      "List them there, or export a requirements.txt beside it.",
    );
  }
  found.lines.push(...project.dependencies);
  const [redirected] = Object.keys(tool?.uv?.sources ?? {});
  if (redirected) {
    throw new UsageError(
      "invalid-config",
      `${shown(file)} takes ${redirected} from tool.uv.sources, which layerkit does not read.`,
      "Run `uv export --no-dev --no-emit-project -o requirements.txt` there.",
    );
  }

  const lock = join(folder, "uv.lock");
  if (!existsSync(lock)) return;
  const { package: locked = [] } = await readToml<{ package?: UvPackage[] }>(lock);
  const absent = project.dependencies
    .map(nameIn)
    .find((name) => !locked.some((each) => each.name === name));
  if (absent)
    throw new UserError(
      "stale-lockfile",
      `${shown(lock)} is out of date: it lacks ${absent}.`,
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
      `${shown(file)}: ${errorMessage(error)}`,
      "Correct that file.",
    );
  }
}

function notAWheel(file: string, line: string): UserError {
  return new UsageError(
    "invalid-config",
    `${shown(file)} names a folder, "${line}", and only wheels are installed.`,
    'Build it with `pip wheel` and name the wheel, or ship its package with "files".',
  );
}
