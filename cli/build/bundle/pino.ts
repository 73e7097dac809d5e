// pino loads a transport by a name in the program's options, such as `target: "pino-pretty"`.
import { dirname } from "node:path";
import { findInstalled, installedManifest, nameIn } from "./installed.ts";
import type { Source } from "./sources.ts";

/** The installed transports that the code names, as each one's name and folder. */
export function namedTransports({ file, code }: Source): [string, string][] {
  const targets = code.matchAll(/\btarget["']?\s*:\s*["'`]([@\w][\w./@-]*)["'`]/g);
  return [...targets].flatMap(([, target = ""]) => {
    const name = nameIn(target);
    const folder = findInstalled(name, dirname(file));
    if (!folder) return [];
    const names = [name, ...Object.keys(installedManifest(folder).dependencies ?? {})];
    return names.some((each) => /\bpino\b/.test(each)) ? [[name, folder]] : [];
  });
}

/**
 * pino looks for a transport beside its caller, which is the bundle. This is its hook for bundlers,
 * as code that needs the variables `root` and `resolve`. A function's own pino may be in the same
 * process, so only the pino below `root` gets an answer.
 */
export const FIND_TRANSPORTS = `globalThis.__bundlerPathsOverrides = new Proxy(globalThis.__bundlerPathsOverrides ?? {}, {
  get(given, name) {
    try {
      return given[name] ?? (new Error().stack.includes(root) ? resolve(name) : undefined);
    } catch {}
  },
});`;
