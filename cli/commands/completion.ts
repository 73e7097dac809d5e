import type { Option } from "commander";
import { UsageError } from "../errors.ts";
import { packageRoot } from "../installation.ts";
import { ARCHITECTURES } from "../lambda/architectures.ts";
import { RUNTIME_IDS } from "../lambda/runtimes.ts";
import { findProjectRoot, layerNames } from "../project/project.ts";
import { TEMPLATES } from "../scaffold/templates.ts";
import { suggest } from "../suggest.ts";
import type { Outcome } from "../ui/output.ts";
import type { CommandSpec } from "./spec.ts";

// Each script passes the words up to the cursor, and offers files if nothing comes back. A colon
// before each word keeps it from being read as an option.
const SCRIPTS: Record<string, string> = {
  bash: `_layerkit() {
  local words=("\${COMP_WORDS[@]:1:COMP_CWORD}") word
  COMPREPLY=()
  while read -r word; do COMPREPLY+=("$word"); done < <(layerkit completion bash --for "\${words[@]/#/:}" 2>/dev/null)
}
complete -o default -F _layerkit layerkit`,
  zsh: `(( $+functions[compdef] )) || { autoload -Uz compinit && compinit }
_layerkit() {
  local -a given=("\${(@)words[2,CURRENT]}")
  local -a found=(\${(f)"$(layerkit completion zsh --for "\${(@)given/#/:}" 2>/dev/null)"})
  if (( $#found )); then compadd -a found; else _files; fi
}
compdef _layerkit layerkit`,
  fish: `function __layerkit
    set -l given (commandline -opc)[2..] (commandline -ct)
    layerkit completion fish --for :$given 2>/dev/null | grep .; or __fish_complete_path (commandline -ct)
end
complete -c layerkit -f -a '(__layerkit)'`,
};

export function completing(commands: readonly CommandSpec[], globalOptions: readonly Option[]) {
  async function run([shell = ""]: string[], flags: { for?: string[] }): Promise<Outcome> {
    const shells = Object.keys(SCRIPTS);
    if (!shells.includes(shell)) {
      throw new UsageError(
        "usage",
        `There is no completion for "${shell}".`,
        suggest(shell, shells),
      );
    }
    if (!flags.for) return { json: { script: SCRIPTS[shell] }, text: SCRIPTS[shell] ?? "" };
    const before = flags.for.map((word) => word.slice(1));
    const typed = before.pop() ?? "";
    const words = candidates(before, typed).filter((word) => word.startsWith(typed));
    return { json: { words }, text: words.join("\n") };
  }

  function candidates(before: readonly string[], typed: string): readonly string[] {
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

  return { run };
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
  { name, arguments: declared = {} }: CommandSpec,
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
  return name === "completion" ? Object.keys(SCRIPTS) : [];
}
