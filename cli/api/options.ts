import { inspect } from "node:util";
import { UsageError } from "../errors.ts";
import type { ReporterOption } from "../reporter.ts";
import { suggest } from "../suggest.ts";

export interface CommonOptions {
  /** Where the project is looked for, and what paths start from. The default is the current folder. */
  cwd?: string;
  /** Receives the progress and warnings that the CLI prints on stderr. */
  reporter?: ReporterOption;
}

/** One value, or several. */
export type List = string | readonly string[];

export interface Range {
  min: number;
  max: number;
  fractions?: boolean;
}

const isText = (value: unknown): boolean => typeof value === "string";
const isList = (value: unknown): boolean => [value].flat().every(isText);
const isObject = (value: unknown): boolean => typeof value === "object" && value !== null;

const TYPES = {
  text: { fits: isText, fix: "Give a string." },
  flag: { fits: (value) => typeof value === "boolean", fix: "Give true or false." },
  // To take an empty list for "all" would publish everything for a filter that matched nothing.
  list: {
    fits: (value) => isList(value) && [value].flat().length > 0,
    fix: "Give a string, or a list of one or more. For the default, leave the option out.",
  },
  listOrNone: { fits: isList, fix: "Give a string, or a list of strings." },
  object: { fits: isObject, fix: "Give an object." },
  textOrObject: {
    fits: (value) => isText(value) || isObject(value),
    fix: "Give a string or an object.",
  },
  function: { fits: (value) => typeof value === "function", fix: "Give a function." },
} satisfies Record<string, { fits(value: unknown): boolean; fix: string }>;

type Shape = keyof typeof TYPES | Range;

/** What each option must be at run time, since a caller may have no type checker. */
export type Shapes<Options> = Record<Exclude<keyof Options, keyof CommonOptions>, Shape>;

type IsList<T> = [T, List] extends [List | undefined, T] ? true : false;

/** The options, with every `List` as an array. */
export type Parsed<Options> = {
  [Name in keyof Options]: IsList<Options[Name]> extends true ? string[] : Options[Name];
};

export function parseOptions<Options>(given: Options, own: Shapes<Options>): Parsed<Options> {
  if (!isObject(given) || Array.isArray(given)) {
    throw usage(
      `The options cannot be ${inspect(given)}.`,
      'Give one object, such as { layers: ["hello"] }.',
    );
  }
  const shapes = new Map<string, Shape>(
    Object.entries({ cwd: "text", reporter: "object", ...own }),
  );
  const parsed = Object.entries(given as object).map(([name, value]) => {
    const shape = shapes.get(name);
    if (!shape) throw usage(`There is no option "${name}".`, suggest(name, [...shapes.keys()]));
    if (value === undefined) return [name, value];
    if (typeof shape === "object") return [name, inRange(name, value, shape)];
    if (!TYPES[shape].fits(value))
      throw usage(`The option ${name} cannot be ${inspect(value)}.`, TYPES[shape].fix);
    return [name, shape.startsWith("list") ? [value].flat() : value];
  });
  return Object.fromEntries(parsed);
}

/** The message names the flag, as fixes do: `layerVersion` is `--layer-version`. */
function inRange(name: string, value: unknown, { min, max, fractions }: Range): number {
  if (typeof value === "number" && value >= min && value <= max) {
    if (fractions || Number.isInteger(value)) return value;
  }
  const flag = name.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`);
  throw usage(
    `--${flag} cannot be "${String(value)}".`,
    `Give a ${fractions ? "" : "whole "}number from ${min} to ${max}.`,
  );
}

export function required<T>(name: string, value: T | undefined): T {
  if (value !== undefined) return value;
  throw usage(`The option ${name} is missing.`, "Add it.");
}

export function usage(message: string, fix: string): UsageError {
  return new UsageError("usage", message, fix);
}
