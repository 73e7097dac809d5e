import type { Layer } from "../../project/layer.ts";
import { possibleNames } from "../../project/names.ts";
import type { Reporter } from "../../reporter.ts";
import { parseLayerArn } from "../layer-arn.ts";
import type { RecordedVersion } from "../published.ts";
import type { Contents, ContentsOf } from "./contents.ts";

export interface CopySearch {
  layer: Layer;
  siblings: readonly Layer[];
  /** Names in Lambda that the user says are this layer's. */
  replace: readonly string[];
  recorded: readonly RecordedVersion[];
  ownAccount: string;
  contentsOf: ContentsOf;
  /** A version that is surely this layer's, to compare files with. */
  reference(): Promise<Contents | undefined>;
  reporter: Reporter;
}

/** Which of a function's layers are versions of this one, under today's name or an earlier one. */
export async function findCopies(arns: readonly string[], search: CopySearch): Promise<string[]> {
  const copies = [];
  for (const arn of arns) if (await isCopy(arn, search)) copies.push(arn);
  // Not an error, since a rerun finds the name gone.
  for (const name of search.replace) {
    if (!arns.some((arn) => parseLayerArn(arn).name === name))
      search.reporter.warn(`--replace ${name} matches none of the function's layers.`);
  }
  return copies;
}

async function isCopy(arn: string, search: CopySearch): Promise<boolean> {
  const { layer, siblings, replace, recorded, ownAccount } = search;
  const { account, name, layer: unversioned } = parseLayerArn(arn);
  if (replace.includes(name)) return true;
  const publishesAs = (each: Layer): boolean => possibleNames(each, each.targets).includes(name);
  if (account !== ownAccount) {
    if (publishesAs(layer)) warnOfLikeness(arn, search);
    return false;
  }
  if (publishesAs(layer)) return true;
  if (siblings.some(publishesAs)) return false;
  const record = recorded.find((each) => parseLayerArn(each.arn).layer === unversioned);
  if (record?.layer === layer.name || possibleNames(layer).includes(name)) return true;
  if (siblings.some((each) => each.name === record?.layer)) return false;
  return isCopyByContents(arn, search);
}

/** Taking off someone else's layer is harm, so it takes both the layer's name and similar files. */
async function isCopyByContents(arn: string, search: CopySearch): Promise<boolean> {
  const { layer, contentsOf, reference } = search;
  const { name } = parseLayerArn(arn);
  const other = await contentsOf(arn);
  const [theirs, ours] = [filesOf(other), filesOf(await reference())];
  const common = [...theirs].filter((path) => ours.has(path)).length;
  const covers = (size: number): boolean => common > 0 && common >= size / 2;
  const isSimilar = covers(Math.max(theirs.size, ours.size));
  const hasOurManifest = other.manifests.some((manifest) => manifest.layer === layer.name);
  const words = (text: string): string => `-${text.replaceAll("_", "-")}-`;
  if (hasOurManifest && covers(Math.min(theirs.size, ours.size))) return true;
  if (isSimilar && words(name).includes(words(layer.name))) return true;
  if (isSimilar || hasOurManifest) warnOfLikeness(arn, search);
  return false;
}

function warnOfLikeness(arn: string, { layer, reporter }: CopySearch): void {
  reporter.warn(
    `${arn} may be an older copy of ${layer.name}, and is left on. To take it off, add: --replace ${parseLayerArn(arn).name}`,
  );
}

function filesOf(contents: Contents | undefined): Set<string> {
  const entries = [...(contents?.tree?.entries.values() ?? [])];
  return new Set(entries.filter(({ type }) => type !== "folder").map(({ path }) => path));
}
