import type * as z from "zod";
import { UsageError } from "../errors.ts";
import { suggest } from "../suggest.ts";
import { displayPath } from "../system/paths.ts";
import { parseJsonc } from "./jsonc.ts";
import { readText } from "./text-file.ts";

type Path = readonly PropertyKey[];
type Issue = z.core.$ZodIssue;

export interface ConfigFile<Config> {
  config: Config;
  /** An error that points at a key of this file. */
  invalid(path: Path, problem: string, fix: string): UsageError;
}

/**
 * Reads a JSON file and validates it against `schema`. An error names the file, the key and the
 * fix.
 */
export async function readConfig<Schema extends z.ZodType>(
  file: string,
  schema: Schema,
  maxBytes?: number,
): Promise<ConfigFile<z.output<Schema>>> {
  const { value, lineOf } = parseJsonc(await readText(file, maxBytes), displayPath(file));
  const invalid = (path: Path, problem: string, fix: string): UsageError =>
    new UsageError(
      "invalid-config",
      `${displayPath(file)}:${lineOf(path)}: ${formatPath(path)} ${problem}`,
      fix,
    );

  const result = schema.safeParse(value, { error: defaultFix });
  if (result.success) return { config: result.data, invalid };

  // A misspelt key also makes the right one missing; the misspelling is the cause.
  const { issues } = result.error;
  const issue = narrow(
    issues.find(({ code }) => code === "unrecognized_keys") ?? (issues[0] as Issue),
  );
  if (issue.code === "unrecognized_keys") {
    throw invalid([...issue.path, issue.keys[0] ?? ""], "is not a known key.", issue.message);
  }
  if (issue.code === "invalid_key")
    throw invalid(issue.path, "is not a valid name.", issue.message);
  const given = issue.path.reduce<unknown>((parent, key) => Object(parent)[key], value);
  const problem = given === undefined ? "is missing." : `cannot be ${abbreviate(given)}.`;
  throw invalid(issue.path, problem, issue.message);
}

const TYPE_NAMES: Record<string, string> = {
  string: "text in double quotes",
  boolean: "true or false, without quotes",
  number: "a number, without quotes",
  int: "a whole number",
  array: "a list in [ ]",
  object: "keys and values in { }",
  record: "keys and values in { }",
};

/** The default fix, for when the schema gives none. */
function defaultFix(issue: z.core.$ZodRawIssue): string | undefined {
  switch (issue.code) {
    case "invalid_type":
      return `Write ${TYPE_NAMES[issue.expected] ?? issue.expected}.`;
    case "invalid_value":
      return suggest(String(issue.input ?? ""), issue.values.map(String));
    case "unrecognized_keys": {
      const known = Object.keys((issue.inst as z.ZodObject).shape).filter(
        (key) => key !== "$schema",
      );
      return suggest(issue.keys[0] ?? "", known);
    }
    case "invalid_union": {
      const { discriminator, options } = (issue.inst as z.ZodDiscriminatedUnion).def;
      if (!discriminator) return undefined;
      const choices = options.map((option) => (option as z.ZodObject).shape[discriminator].value);
      return suggest(String(Object(issue.input)[discriminator] ?? ""), choices);
    }
    default:
      return undefined;
  }
}

/** For a value that has several allowed forms, picks the error of the form that the user meant. */
function narrow(issue: Issue): Issue {
  if (issue.code !== "invalid_union") return issue;
  const inner = issue.errors
    .flat()
    .toSorted(
      (a, b) => Number(b.code === "unrecognized_keys") - Number(a.code === "unrecognized_keys"),
    )
    .find(({ path, code }) => path.length > 0 || !/^invalid_(type|value)$/.test(code));
  return inner ? narrow({ ...inner, path: [...issue.path, ...inner.path] }) : issue;
}

function formatPath(path: Path): string {
  if (path.length === 0) return "the file";
  const step = (key: PropertyKey): string =>
    typeof key === "string" && /^[\w$]+$/.test(key) ? `.${key}` : `[${JSON.stringify(key)}]`;
  return path.map(step).join("").replace(/^\./, "");
}

function abbreviate(value: unknown): string {
  const json = JSON.stringify(value);
  return json.length > 60 ? `${json.slice(0, 59)}…` : json;
}
