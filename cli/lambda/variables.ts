/** Variables that hold a list of options, to which each layer adds its own. */
export const OPTION_LISTS = ["NODE_OPTIONS", "JAVA_TOOL_OPTIONS", "RUBYOPT"];

export function withOption(list: string, option: string): string {
  return ` ${list} `.includes(` ${option} `) ? list : `${list} ${option}`.trim();
}

/** Later variables win, but lists of options add up. */
export function mergeVariables(sets: readonly Record<string, string>[]): Record<string, string> {
  const merged: Record<string, string> = {};
  for (const [name, value] of sets.flatMap((set) => Object.entries(set))) {
    merged[name] = OPTION_LISTS.includes(name) ? withOption(merged[name] ?? "", value) : value;
  }
  return merged;
}
