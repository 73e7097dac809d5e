/** Loads the modules that NODE_OPTIONS names with `--import`, which Node skips in a single executable. */
export async function importPreloads({ NODE_OPTIONS = "" }: NodeJS.ProcessEnv): Promise<void> {
  if (!NODE_OPTIONS.includes("--import") || process.versions.bun || process.versions.deno) return;
  if (!process.getBuiltinModule("node:sea")?.isSea()) return;

  const words = (NODE_OPTIONS.match(/(?:"[^"]*"|\S)+/g) ?? []).flatMap((word) =>
    word.replaceAll('"', "").split(/(?<=^--import)=/),
  );
  for (const [index, specifier] of words.entries()) {
    if (words[index - 1] === "--import") await import(fromFunction(specifier));
  }
}

/** As the function's folder sees it. A layer's package, or a URL, is left to `import`. */
function fromFunction(specifier: string): string {
  const { createRequire } = process.getBuiltinModule("node:module");
  const { pathToFileURL } = process.getBuiltinModule("node:url");
  try {
    return pathToFileURL(createRequire(`${process.cwd()}/_`).resolve(specifier)).href;
  } catch {
    return specifier;
  }
}
