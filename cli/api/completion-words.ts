import { packageRoot } from "../installation.ts";
import { ARCHITECTURES } from "../lambda/architectures.ts";
import { RUNTIME_IDS } from "../lambda/runtimes.ts";
import { findProjectRoot, layerNames } from "../project/project.ts";
import { TEMPLATES } from "../scaffold/templates.ts";
import { SHELLS } from "./completion.ts";

/** What completion needs to know of the command line's interface. */
export interface Grammar {
  commands: readonly Command[];
  globalOptions: readonly Flag[];
}

interface Command {
  name: string;
  arguments?: Record<string, string>;
  options?: readonly Flag[];
}

interface Flag {
  long?: string;
  /** It takes a value. */
  required: boolean;
  hidden: boolean;
}

/** The words that may stand in place of the last of `line`. */
export function completeLine(line: readonly string[], grammar: Grammar): string[] {
  const typed = line.at(-1) ?? "";
  return candidates(line.slice(0, -1), typed, grammar).filter((word) => word.startsWith(typed));
}

function candidates(
  before: readonly string[],
  typed: string,
  { commands, globalOptions }: Grammar,
): readonly string[] {
  const command = commands.find(
    ({ name }) => name === before.find((word) => !word.startsWith("-")),
  );
  const options = [...(command?.options ?? []), ...globalOptions].filter(({ hidden }) => !hidden);
  const takesValue = (word?: string): boolean =>
    options.some(({ long, required }) => required && long === word);
  const [, ...given] = before.filter(
    (word, at) => !word.startsWith("-") && !takesValue(before[at - 1]),
  );

  if (takesValue(before.at(-1))) return optionValues(before.at(-1), given);
  if (typed.startsWith("-")) return [...options.flatMap(({ long }) => long ?? []), "--help"];
  return command ? argumentValues(command, given) : commands.map(({ name }) => name);
}

function optionValues(flag: string | undefined, [kind]: readonly string[]): readonly string[] {
  if (flag === "--arch") return ARCHITECTURES;
  if (flag === "--runtime") return RUNTIME_IDS;
  if (flag !== "--template") return [];
  return Object.entries(TEMPLATES).flatMap(([name, templates]) =>
    name === kind ? Object.keys(templates) : [],
  );
}

function argumentValues(
  { name, arguments: declared = {} }: Command,
  given: readonly string[],
): string[] {
  if (Object.keys(declared)[0]?.includes("layer")) {
    const root = findProjectRoot(process.cwd());
    // A folder may have any name, and the shell must not be handed one that it would run.
    return (root ? layerNames(root) : []).filter(
      (layer) => /^[\w-]+$/.test(layer) && !given.includes(layer),
    );
  }
  if (given.length > 0) return [];
  if (name === "new") return [...Object.keys(TEMPLATES), "workflow"];
  if (name === "add") return layerNames(packageRoot);
  if (name === "cache") return ["show", "clear"];
  return name === "completion" ? [...SHELLS] : [];
}
