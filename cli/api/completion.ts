import { suggest } from "../suggest.ts";
import { defineApi } from "./define.ts";
import { type CommonOptions, required, usage } from "./options.ts";

export interface CompletionOptions extends CommonOptions {
  shell: "bash" | "zsh" | "fish";
}

export interface CompletionResult {
  script: string;
}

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

export const SHELLS: readonly string[] = Object.keys(SCRIPTS);

export const completion = defineApi<CompletionOptions, CompletionResult>(
  { shell: "text" },
  async ({ shell }) => {
    if (SHELLS.includes(required("shell", shell))) return { script: SCRIPTS[shell] ?? "" };
    throw usage(`There is no completion for "${shell}".`, suggest(shell, SHELLS));
  },
);
