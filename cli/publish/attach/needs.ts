import { UserError } from "../../errors.ts";
import type { Layer } from "../../project/layer.ts";
import { internalModulePath, possibleNames } from "../../project/names.ts";
import type { Reporter } from "../../reporter.ts";
import type { FileEntry } from "../../zip/entry.ts";
import { parseLayerArn } from "../layer-arn.ts";
import type { Contents } from "./contents.ts";
import {
  hasAllPaths,
  includesSetting,
  loadsFile,
  pathsIn,
  type Setting,
  settingsOf,
  typeAt,
  WRAPPER,
} from "./settings.ts";

// Which variables a version needs. A zip without a manifest either needs none, or is older than
// manifests. If the project has no record of it either, its files are held against layer.json.

export interface Arrival {
  layer: Layer;
  /** A version was chosen by its number, so layer.json may well have changed since. */
  isRollback: boolean;
  /** The user says that layer.json's `env` is right for a version that has no record. */
  trustEnv: boolean;
  reporter: Reporter;
}

/** For the version that is being attached. A guess gets a warning, and in a rollback a refusal. */
export function neededByArriving({ arn, tree, env }: Contents, arrival: Arrival): Setting[] {
  const { layer, isRollback, trustEnv, reporter } = arrival;
  if (env) return settingsOf(env);
  const today = settingsOf(layer.env);
  if (trustEnv) return today;
  const message = (problem: string): string =>
    `${arn} has no record of the variables that it needs, and ${problem}.`;
  const refuse = (problem: string): never => {
    throw new UserError(
      "cannot-attach",
      message(problem),
      'Set "env" in layer.json to what it was for that version, and add --trust-env.',
    );
  };
  const doubt = (problem: string): void =>
    isRollback ? refuse(problem) : reporter.warn(message(problem));
  if (!tree) return today.length > 0 ? refuse("its files cannot be read") : [];

  const internal = {
    name: "NODE_OPTIONS",
    value: `--import /opt/${internalModulePath(layer.name)}`,
  };
  const needed = [...today, internal].filter((setting) => hasAllPaths(tree, setting));
  const named = needed.flatMap(pathsIn);
  const unnamed = [...tree.entries.values()].filter(
    (entry): entry is FileEntry => entry.type === "file" && !named.includes(entry.path),
  );
  for (const setting of today.filter((each) => !needed.includes(each))) {
    const other = unnamed.find((file) => couldStandIn(file, setting));
    if (other) refuse(`lacks the file that ${setting.name} names today, but has ${other.path}`);
    if (!isRollback) doubt(`lacks the file that ${setting.name} names, so that is not set`);
  }
  const wrapper = !needed.some(({ name }) => name === WRAPPER) && unnamed.find(looksLikeWrapper);
  if (wrapper) doubt(`${wrapper.path} looks like a wrapper that nothing would start`);
  const unchecked = needed.filter((setting) => pathsIn(setting).length === 0);
  const names = [...new Set(unchecked.map(({ name }) => name))].join(", ");
  if (names) doubt(`its files do not show whether today's ${names} is right for it`);
  return needed;
}

/** Whether an older version may have named `file` where today's names another. */
function couldStandIn(file: FileEntry, setting: Setting): boolean {
  if (/(^|\/)node_modules\/|^(extensions\/|bootstrap$)/.test(file.path)) return false;
  if (setting.name === WRAPPER) return Boolean(file.mode & 0o111);
  const ending = (path: string): string | undefined =>
    /\.\w+$/.exec(path)?.[0].replace(/^\.[cm]js$/, ".js");
  return pathsIn(setting).some((path) => ending(path) && ending(path) === ending(file.path));
}

/** A script that ends by running its own arguments. */
function looksLikeWrapper(file: FileEntry): boolean {
  const isCandidate = file.mode & 0o111 && file.size < 65_536 && /^(bin\/)?[^/]+$/.test(file.path);
  return Boolean(isCandidate) && /^\s*exec "\$(@|\{args\[@\]\})"\s*$/m.test(file.read().toString());
}

/** Which of the function's `present` settings came with a version that is being taken off. */
export function broughtByLeaving(
  { tree, env, manifests }: Contents,
  layer: Layer,
  present: readonly Setting[],
  isSuperseded: (setting: Setting) => boolean,
): Setting[] {
  const recorded = env
    ? settingsOf(env)
    : settingsOf(layer.env).filter((setting) => !tree || hasAllPaths(tree, setting));
  // Without a manifest, whatever loads one of its files is taken to be its own.
  const loadsItsFile = (setting: Setting): boolean =>
    manifests.length === 0 &&
    loadsFile(setting) &&
    pathsIn(setting).some((path) => typeAt(tree, path));
  return present.filter(
    (setting) =>
      includesSetting(recorded, setting) || (loadsItsFile(setting) && isSuperseded(setting)),
  );
}

/** Whether a version that stays on the function needs `setting` too. Unset if that is not known. */
export function isNeededByStaying(
  { arn, tree, env }: Contents,
  setting: Setting,
  siblings: readonly Layer[],
): boolean | undefined {
  if (env) return includesSetting(settingsOf(env), setting);
  const { account, name } = parseLayerArn(arn);
  if (pathsIn(setting).length > 0 && loadsFile(setting)) return hasAllPaths(tree, setting);
  const sibling = siblings.find((layer) => possibleNames(layer).includes(name));
  if (sibling)
    return (
      includesSetting(settingsOf(sibling.env), setting) && (!tree || hasAllPaths(tree, setting))
    );
  if (pathsIn(setting).length > 0) return hasAllPaths(tree, setting);
  // A layer that AWS manages has no account, and cannot be read.
  return tree || !account ? false : undefined;
}
