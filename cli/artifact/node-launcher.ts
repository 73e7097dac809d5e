/**
 * The shell script that runs a bundle on whichever `node` is on the PATH. `bundle` is relative to
 * the script's folder.
 */
export function nodeLauncher(bundle: string): string {
  return `#!/bin/sh
# These options are meant for the function, not for this program.
unset NODE_OPTIONS
export LAYERKIT_EXTENSION_NAME="\${0##*/}"
exec node "\${0%/*}/${bundle}" "$@"
`;
}

/** The bundle that `script` runs, if it is exactly a `nodeLauncher`. */
export function launchedBundle(script: string): string | undefined {
  const bundle = /^exec node "\$\{0%\/\*\}\/([\w./-]+)"/m.exec(script)?.[1];
  return bundle && script === nodeLauncher(bundle) ? bundle : undefined;
}
