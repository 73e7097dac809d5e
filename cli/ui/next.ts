import { quoted } from "../system/shell.ts";

/** The command that is running, less some of its flags, as it would be typed. */
export function sameCommand({ without }: { without: readonly string[] }): string {
  return [
    "layerkit",
    ...process.argv
      .slice(2)
      .filter((arg) => !without.includes(arg))
      .map(quoted),
  ].join(" ");
}
