import { UserError } from "../../errors.ts";
import { LIMITS } from "../../lambda/limits.ts";
import { OPTION_LISTS } from "../../lambda/variables.ts";
import type { Layer } from "../../project/layer.ts";
import type { Contents } from "./contents.ts";
import { type Arrival, broughtByLeaving, isNeededByStaying, neededByArriving } from "./needs.ts";
import {
  hasAllPaths,
  includesSetting,
  loadsFile,
  pathsIn,
  type Setting,
  settingsOf,
  typeAt,
  type Variables,
  withoutSettings,
  withSetting,
} from "./settings.ts";

/** How a function's layers change. */
export interface LayerChange extends Arrival {
  functionName: string;
  /** The project's other layers. */
  siblings: readonly Layer[];
  arriving: Contents | undefined;
  leaving: readonly Contents[];
  /** Called only if it matters, since it may download them. */
  staying(): Promise<Contents[]>;
}

/** The function's own variables, and exactly those that its layers need after the change. */
export async function variablesAfter(before: Variables, change: LayerChange): Promise<Variables> {
  const { functionName, arriving } = change;
  const needed = arriving ? neededByArriving(arriving, change) : [];
  let after = withoutSettings(before, await obsoleteSettings(before, needed, change));
  for (const setting of needed) {
    after =
      withSetting(after, setting) ??
      refuse(
        `${functionName} sets ${setting.name} to something else than the layer needs.`,
        "Remove it from the function, or take off the layer that it is for.",
      );
  }
  if (Buffer.byteLength(JSON.stringify(after)) > LIMITS.environmentBytes) {
    refuse(
      `${functionName} has no room for the layer's variables.`,
      "Lambda allows 4 KB of them; remove some.",
    );
  }
  for (const setting of settingsOf(after))
    await checkPaths(setting, includesSetting(needed, setting), change);
  return after;
}

async function obsoleteSettings(
  before: Variables,
  needed: readonly Setting[],
  { functionName, layer, siblings, arriving, leaving, staying, reporter }: LayerChange,
): Promise<Setting[]> {
  const isSuperseded = (setting: Setting): boolean =>
    !hasAllPaths(arriving?.tree, setting) ||
    needed.some(({ name }) => name === setting.name && !OPTION_LISTS.includes(name));
  const brought = leaving
    .flatMap((version) => broughtByLeaving(version, layer, settingsOf(before), isSuperseded))
    .filter((setting) => !includesSetting(needed, setting));
  const others = brought.length > 0 ? await staying() : [];
  return brought.filter((setting) =>
    others.every((other) => {
      const isNeeded = isNeededByStaying(other, setting, siblings);
      if (isNeeded === undefined)
        reporter.warn(
          `${functionName} keeps ${setting.name}, because ${other.arn} cannot be read and may need it.`,
        );
      return isNeeded === false;
    }),
  );
}

/** No message has the path: it is part of a variable's value. */
async function checkPaths(
  setting: Setting,
  isNeeded: boolean,
  { functionName, arriving, leaving, staying, reporter }: LayerChange,
): Promise<void> {
  const { name } = setting;
  for (const path of pathsIn(setting)) {
    if (typeAt(arriving?.tree, path) || (isNeeded && !arriving?.tree)) continue;
    const lost = leaving.map(({ tree }) => (tree ? typeAt(tree, path) : "unknown")).find(Boolean);
    if (!lost && !isNeeded) continue;
    const others = await staying();
    if (others.some(({ tree }) => typeAt(tree, path))) continue;

    const problem = isNeeded
      ? `The layer sets ${name} to a path under /opt that none of the layers of ${functionName} would have.`
      : `${name} of ${functionName} names a path under /opt that none of its layers would have any more.`;
    const isFatal = loadsFile(setting) || lost === "file" || lost === "link";
    if (!isFatal) reporter.warn(problem);
    else if (isNeeded) refuse(problem, 'Attach the layer that has it first, or correct "env".');
    else refuse(problem, `Change or remove ${name} first. layerkit did not set it.`);
  }
}

function refuse(message: string, fix: string): never {
  throw new UserError("cannot-attach", message, fix);
}
