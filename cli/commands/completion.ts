import { type CompletionOptions, completion } from "../api/completion.ts";
import { completeLine, type Grammar } from "../api/completion-words.ts";
import type { Run } from "./spec.ts";

export function completing(grammar: Grammar): { run: Run<{ for?: string[] }> } {
  return {
    async run({ args: [shell], flags }) {
      const result = await completion({ shell: shell as CompletionOptions["shell"] });
      if (!flags.for) return { json: result, text: result.script };
      const words = completeLine(
        flags.for.map((word) => word.slice(1)),
        grammar,
      );
      return { json: { words }, text: words.join("\n") };
    },
  };
}
