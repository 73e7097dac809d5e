import { transform } from "esbuild";

const IMPORT_META = /\bimport\.meta\b/g;
/** As long as `import.meta`, so that the source map's columns stay correct. */
export const ENTRY_META = "__entryMeta";

/** Gives the entry file an `import.meta` of its own, whose `main` is true. */
export async function withEntryMeta(source: string, path: string): Promise<string> {
  if (!source.includes("import.meta") || !/\bmain\b/.test(source)) return source;
  const inCode = await offsetsInCode(source, path);
  return source.replace(IMPORT_META, (text, offset) => (inCode.has(offset) ? ENTRY_META : text));
}

/**
 * Where `import.meta` is code, and not part of a string, a comment or a regular expression. Only a
 * parser can tell, so each gets a name of its own, and esbuild is asked to replace those names.
 */
async function offsetsInCode(source: string, path: string): Promise<Set<number>> {
  const offsets = [...source.matchAll(IMPORT_META)].map(({ index }) => index);
  const marked = source.replace(IMPORT_META, (_text, offset) => `__marked${offset}_`);
  const define = Object.fromEntries(offsets.map((at) => [`__marked${at}_`, `__inCode${at}_`]));
  const loader = /\.[cm]?ts$/.test(path) ? "ts" : "tsx";
  // Each kind of decorators allows syntax that the other refuses.
  for (const experimentalDecorators of [false, true]) {
    const tsconfigRaw = { compilerOptions: { experimentalDecorators } };
    const result = await transform(marked, { define, loader, tsconfigRaw }).catch(() => undefined);
    if (result) return new Set(offsets.filter((at) => result.code.includes(`__inCode${at}_`)));
  }
  // The bundler reports the syntax error.
  return new Set();
}
