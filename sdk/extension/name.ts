/**
 * The name of the file that Lambda started. It waits for a registration under exactly that name,
 * so this is read at run time, and survives a rename or a link.
 */
export function executableName(): string {
  const { argv, argv0, env } = process;
  // A shell script that starts Node passes its own name on.
  if (env.LAYERKIT_EXTENSION_NAME) return env.LAYERKIT_EXTENSION_NAME;
  const interpreted =
    /(^|[\\/])(node|bun|deno)(\.exe)?$/.test(argv0) && !/[\\/]extensions[\\/][^\\/]+$/.test(argv0);
  return (interpreted ? (argv[1] ?? argv0) : argv0).replace(/^.*[\\/]/, "");
}
