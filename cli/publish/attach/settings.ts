import { OPTION_LISTS, withOption } from "../../lambda/variables.ts";
import type { Entry } from "../../zip/entry.ts";
import type { Tree } from "../../zip/tree.ts";

export type Variables = Record<string, string>;

/** What a layer can add or take away by itself: a whole variable, or one option of NODE_OPTIONS. */
export interface Setting {
  name: string;
  value: string;
}

export const WRAPPER = "AWS_LAMBDA_EXEC_WRAPPER";

export function settingsOf(variables: Variables): Setting[] {
  return Object.entries(variables).flatMap(([name, whole]) =>
    (OPTION_LISTS.includes(name) ? splitOptions(whole) : [whole]).map((value) => ({ name, value })),
  );
}

/** An option keeps its argument, as in `--require /opt/a.cjs`. */
function splitOptions(list: string): string[] {
  const options: string[] = [];
  for (const word of list.match(/(?:"(?:\\.|[^"\\])*"|\S)+/g) ?? [])
    options.push(word.startsWith("-") || options.length === 0 ? word : `${options.pop()} ${word}`);
  return options;
}

export function includesSetting(settings: readonly Setting[], { name, value }: Setting): boolean {
  return settings.some((each) => each.name === name && each.value === value);
}

export function withoutSettings(variables: Variables, settings: readonly Setting[]): Variables {
  const entries = Object.entries(variables).flatMap(([name, whole]) => {
    const all = settingsOf({ [name]: whole });
    const left = all.filter((each) => !includesSetting(settings, each));
    if (left.length === all.length) return [[name, whole]];
    return left.length > 0 ? [[name, left.map(({ value }) => value).join(" ")]] : [];
  });
  return Object.fromEntries(entries);
}

/** Gives `undefined` if the variable has another value, and is not a list of options. */
export function withSetting(variables: Variables, { name, value }: Setting): Variables | undefined {
  const present = Object.hasOwn(variables, name) ? variables[name] : undefined;
  if (!present || present === value) return { ...variables, [name]: value };
  if (!OPTION_LISTS.includes(name)) return undefined;
  return { ...variables, [name]: withOption(present, value) };
}

/** Whether the function cannot start if a file that this names is missing. */
export function loadsFile({ name, value }: Setting): boolean {
  if (name === WRAPPER || name === "DOTNET_STARTUP_HOOKS") return true;
  const loading = /^(-r|--require|--import|--(experimental-)?loader|-javaagent|-agentpath)/;
  return OPTION_LISTS.includes(name) && loading.test(value);
}

/** A path starts the value, or follows a separator, `file://` or a short option such as `-r`. */
const OPT_PATH = /(?<=^|[\s:;,="']|file:\/\/|^-[A-Za-z])\/opt\/([^\s:;,="']+)/g;
/** In quotes, a path may have spaces. A list such as "/opt/a:/opt/b" is left to `OPT_PATH`. */
const QUOTED_PATH = /"(?:file:\/\/)?\/opt\/([^":;]+)"/g;

/** The paths under /opt that a setting names, as paths in a zip. Patterns are left out. */
export function pathsIn({ value }: Setting): string[] {
  const found = [
    ...value.matchAll(QUOTED_PATH),
    ...value.replace(QUOTED_PATH, "").matchAll(OPT_PATH),
  ];
  return found.map(([, path = ""]) => path).filter((path) => !/[*${]/.test(path));
}

/** What is at `path`, where `require` may have left out the file's ending. */
export function typeAt(tree: Tree | undefined, path: string): Entry["type"] | undefined {
  for (const ending of ["", ".js", ".json", ".node", ".rb"]) {
    const found = tree?.follow(path + ending);
    if (found) return typeof found === "string" ? "link" : found.type;
  }
  return undefined;
}

export function hasAllPaths(tree: Tree | undefined, setting: Setting): boolean {
  return pathsIn(setting).every((path) => typeAt(tree, path));
}
