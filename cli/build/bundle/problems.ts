import { resolve } from "node:path";
import { UserError } from "../../errors.ts";
import { displayPath } from "../../system/paths.ts";

const MAX_SHOWN = 5;
const MAX_EXCERPT = 160;

/** An error from a bundler. Lines and columns count from 1. */
export interface Problem {
  text: string;
  at?: { file: string; line: number; column: number; lineText: string };
}

export function compileError(problems: readonly Problem[], layerFolder: string): UserError {
  const described = problems.slice(0, MAX_SHOWN).map(({ text, at }) => {
    // Bun's advice to run `bun install` does not apply: the build installs dependencies itself.
    const cause = text.replace(/\. Maybe you need to .*/, "");
    if (!at) return cause;
    const place = `${displayPath(resolve(layerFolder, at.file))}:${at.line}:${at.column}`;
    return `${place}: ${cause}\n  ${at.line} | ${at.lineText.trim().slice(0, MAX_EXCERPT)}`;
  });
  if (problems.length > MAX_SHOWN) described.push(`and ${problems.length - MAX_SHOWN} more`);
  const fix = problems.some(({ text }) => text.startsWith("Could not resolve"))
    ? `Correct the import, or add the package to the layer's package.json. One that is never loaded can be listed in "build.external".`
    : "Correct the source and build again.";
  return new UserError("compile", described.join("\n"), fix);
}
