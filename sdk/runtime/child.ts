// `child_process.fork` starts `process.execPath`, which for a single executable is the runtime
// itself. It must then run the script, as Node would, and not take the function's events.

declare const Bun: { main: string | undefined } | undefined;

export const MARK = "LAYERKIT_IN_RUNTIME";

export function markChildren(env: NodeJS.ProcessEnv): void {
  env[MARK] = "1";
}

/** Arguments alone do not tell: an image or a wrapper may pass some. A fork may be given other variables. */
export function isChild(env: NodeJS.ProcessEnv): boolean {
  return process.argv.length > 2 && Boolean(env[MARK] ?? process.send);
}

export function runAsChild(): void {
  const { argv } = process;
  const at = argv.findIndex((word, index) => index > 1 && !word.startsWith("-"));
  if (at < 0 || argv.slice(2, at).some((word) => /^-(e|p|-eval|-print)$/.test(word))) {
    console.error(
      "This runtime's executable can run a script's file, and has none of Node's other uses.",
    );
    process.exit(9);
  }
  argv.splice(1, at, process.getBuiltinModule("node:path").resolve(argv[at] as string));
  if (typeof Bun !== "undefined") Bun.main = argv[1];
  process.getBuiltinModule("node:module").runMain(argv[1]);
}
